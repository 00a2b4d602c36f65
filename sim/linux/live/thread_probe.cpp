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

std::string read_again(const Descriptor& file) {
    std::string text;
    lseek(file.get(), 0, SEEK_SET);
    file.read_available(text);
    return text;
}

}  // namespace

ThreadProbe::ThreadProbe(Tid thread)
    : stat_{open_proc(thread, "stat")}, schedstat_{open_proc(thread, "schedstat")} {}

// schedstat reads "CPU-time waiting-time turns-on-a-CPU".
std::optional<ThreadProbe::Sample> ThreadProbe::sample() const {
    const std::string before = read_again(schedstat_);
    const ThreadStat stat = parse_stat(read_again(stat_));
    const std::string times = read_again(schedstat_);
    if (stat.has_ended() || times.empty()) {
        return std::nullopt;
    }
    return Sample{read_clock(CLOCK_MONOTONIC), stat.state != 'R' && times == before,
                  Duration{number_in(times)}, number_in(times.substr(times.rfind(' ') + 1))};
}

}  // namespace cbsim::real
