// An rr or other task goes to the tail of its queue exactly when its slice is used up.

#include "cbsim/sim/observe/audit/state.hpp"

namespace cbsim::audit {
namespace {

constexpr std::string_view kSliceRule = "time slice";

class SliceCheck final : public Check {
public:
    explicit SliceCheck(const State& state) : Check{state}, usage_(state.tasks.size()) {}

    void inspect(const Event& event, const TaskState& task) override {
        Usage& usage = usage_[index_of(task.id)];
        if (task.cpu) {
            usage.units +=
                now().since_start() / unit(task) - usage.since.since_start() / unit(task);
        }
        usage.since = now();
        if (event.kind == EventKind::Requeue) {
            require(has_slice(task) && usage.units == slice(task), kSliceRule, task,
                    "is requeued when its slice is not at its end");
            usage.units = 0;
        }
    }

    [[nodiscard]] Instant next_due(const TaskState& task) const override {
        if (!task.cpu || !has_slice(task)) {
            return Instant::never();
        }
        return Instant{unit(task) * (now().since_start() / unit(task) + slice(task) -
                                     usage_[index_of(task.id)].units)};
    }

    [[nodiscard]] std::pair<std::string_view, std::string_view> overdue() const override {
        return {kSliceRule, "runs past its slice"};
    }

private:
    struct Usage {
        Instant since;
        std::int64_t units = 0;
    };

    static bool has_slice(const TaskState& task) { return cbsim::has_slice(task.policy()); }

    /// rr counts ticks, if there are any.
    [[nodiscard]] Duration unit(const TaskState& task) const {
        return has_priority(task.policy()) ? std::max(platform().tick, 1_ns) : 1_ns;
    }

    [[nodiscard]] std::int64_t slice(const TaskState& task) const {
        const Duration length =
            has_priority(task.policy()) ? platform().rr_slice : platform().other_slice;
        return (length - 1_ns) / unit(task) + 1;
    }

    std::vector<Usage> usage_;
};

}  // namespace

std::unique_ptr<Check> make_slice_check(const State& state) {
    return std::make_unique<SliceCheck>(state);
}

}  // namespace cbsim::audit
