#include "cbsim/sim/linux/live/thread_probe.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

namespace cbsim::real {
namespace {

Descriptor open_proc(Tid thread, const char* file) {
    return Descriptor{
        open(fmt::format("/proc/{0}/task/{0}/{1}", static_cast<int>(thread), file).c_str(),
             O_RDONLY | O_CLOEXEC)};
}

}  // namespace

ThreadProbe::ThreadProbe(Tid thread)
    : stat_{open_proc(thread, "stat")}, schedstat_{open_proc(thread, "schedstat")} {}

// schedstat reads "CPU-time waiting-time turns-on-a-CPU".
std::optional<ThreadProbe::Sample> ThreadProbe::sample() const {
    const std::string before = schedstat_.read_from_start();
    const ThreadStat stat = parse_stat(stat_.read_from_start());
    const std::string times = schedstat_.read_from_start();
    if (stat.has_ended() || times.empty()) {
        return std::nullopt;
    }
    return Sample{read_clock(CLOCK_MONOTONIC), stat.state != 'R' && times == before,
                  Duration{number_in(times)}, number_in(times.substr(times.rfind(' ') + 1))};
}

BudgetProbe::BudgetProbe(Tid thread, bool wants_budget)
    : file_{wants_budget ? open_proc(thread, "sched") : Descriptor{}},
      has_budget_{file_.get() >= 0} {
    if (!has_budget_) {
        file_ = open_proc(thread, "schedstat");
    }
}

// sched has lines "key : value", after one with the thread's name. Its CPU time is in milliseconds,
// to six places.
std::optional<BudgetSample> BudgetProbe::sample() const {
    const std::string text = file_.read_from_start();
    if (text.empty()) {
        return std::nullopt;
    }
    BudgetSample sample{read_clock(CLOCK_MONOTONIC), Duration{number_in(text)}};
    const auto value_after = [&](std::size_t key, char mark) {
        return key == std::string::npos ? 0 : number_in(text.substr(text.find(mark, key) + 1, 48));
    };
    if (has_budget_) {
        const std::size_t used = text.find("\nse.sum_exec_runtime");
        const std::size_t budget = text.find("\ndl.runtime", used);
        sample.cpu_time =
            1_ms * value_after(used, ':') + Duration{value_after(text.find(':', used), '.')};
        if (budget != std::string::npos) {
            sample.budget = Duration{value_after(budget, ':')};
            sample.deadline = Duration{value_after(text.find("\ndl.deadline", budget), ':')};
        }
    }
    return sample;
}

}  // namespace cbsim::real
