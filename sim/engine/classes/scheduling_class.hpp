#pragma once

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/rules/rt_throttle.hpp"
#include "cbsim/sim/engine/rank.hpp"
#include "cbsim/sim/observe/recorder.hpp"

#include <concepts>
#include <vector>

namespace cbsim {

/// What the engine lends to a scheduling class.
struct Context {
    Instant now;
    Recorder recorder;
    /// Tasks whose standing another task has changed. The engine reviews them before it dispatches.
    std::vector<TaskId> to_review;
};

/// The one interface between the engine and a policy, with what most policies do. There is one
/// object for each task. The engine knows the concrete type, so a class overrides by hiding.
class SchedulingClass {
public:
    /// Whether `may_run_on` can ever be false.
    [[nodiscard]] static bool avoids_cpus() { return false; }

    // The task's standing. The engine reads it after any hook.

    [[nodiscard]] Rank rank() const { return rank_; }
    /// A throttled task may have work, but may not run.
    [[nodiscard]] bool is_throttled() const { return throttled_; }
    /// When `review` must next be called, whether the task runs or not.
    [[nodiscard]] static Instant alarm() { return Instant::never(); }
    /// When `review` must next be called if the task runs from now on.
    [[nodiscard]] static Instant run_limit(Instant /*now*/) { return Instant::never(); }
    [[nodiscard]] static std::optional<ServerState> server() { return std::nullopt; }

    // The hooks. All but `review` report what the task does.

    static void begin_job(const Job& /*job*/) {}
    /// Emits the Wake event.
    void wake(Context& context) const { emit(context, {.kind = EventKind::Wake}); }
    /// Called before the Block event.
    static void block(Context& /*context*/) {}
    /// Emits the Yield event.
    void yield(Context& context) const { emit(context, {.kind = EventKind::Yield}); }
    /// The task has run for `time`, up to now.
    static void charge(Context& /*context*/, Duration /*time*/) {}
    /// Applies what is due now. It is also called when nothing is.
    static void review(Context& /*context*/) {}
    static bool may_run_on(CpuId /*cpu*/, Instant /*now*/) { return true; }
    /// Every CPU that the task could have taken is one that it avoids. It must throttle itself.
    static void turned_away(Context& /*context*/, CpuId /*cpu*/) {}

    void enter(Context& context, CpuId cpu) { count_as_real_time(cpu, true, context.now); }
    void leave(Context& context, CpuId cpu) { count_as_real_time(cpu, false, context.now); }

protected:
    /// `rt_throttles` has one for each CPU, or is null if the task's time is not counted there.
    SchedulingClass(TaskId task, RtThrottle* rt_throttles)
        : task_{task}, rt_throttles_{rt_throttles} {}

    struct Notice {
        EventKind kind = EventKind::Wake;
        Detail detail = Detail::None;
        std::optional<ServerState> server;
        std::optional<Instant> until;
        std::optional<CpuId> cpu;
    };

    [[gnu::always_inline]] void emit(Context& context, const Notice& notice) const {
        context.recorder.emit([&] {
            return Event{.at = context.now,
                         .kind = notice.kind,
                         .detail = notice.detail,
                         .task = task_,
                         .cpu = notice.cpu,
                         .server = notice.server,
                         .until = notice.until};
        });
    }

    [[nodiscard]] TaskId task() const { return task_; }
    [[nodiscard]] RtThrottle* rt_throttle(CpuId cpu) const {
        return rt_throttles_ != nullptr ? rt_throttles_ + index_of(cpu) : nullptr;
    }
    void set_rank(Rank rank) { rank_ = rank; }
    void set_throttled(bool throttled) { throttled_ = throttled; }

private:
    void count_as_real_time(CpuId cpu, bool busy, Instant now) const {
        if (RtThrottle* throttle = rt_throttle(cpu)) [[unlikely]] {
            throttle->set_busy(busy, now);
        }
    }

    Rank rank_;
    TaskId task_;
    bool throttled_ = false;
    RtThrottle* rt_throttles_;
};

}  // namespace cbsim
