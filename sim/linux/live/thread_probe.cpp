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

// stat reads "id (name) state ...", and the name may hold brackets.
std::optional<ThreadProbe::Sample> ThreadProbe::sample() const {
    const std::string before = read_again(schedstat_);
    const std::string stat = read_again(stat_);
    const std::string times = read_again(schedstat_);
    const std::size_t open = stat.find('(');
    const std::size_t close = stat.rfind(") ");
    if (close == std::string::npos || times.empty() || stat[close + 2] == 'Z' ||
        stat[close + 2] == 'X') {
        return std::nullopt;
    }
    const Duration cpu_time{std::stoll(times)};
    return Sample{read_clock(CLOCK_MONOTONIC), stat[close + 2] != 'R' && times == before, cpu_time,
                  stat.substr(open + 1, close - open - 1)};
}

}  // namespace cbsim::real
