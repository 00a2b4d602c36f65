#include "cbsim/sim/linux/host/system.hpp"

#include "cbsim/core/model/platform.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/linux/host/sched_attr.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <linux/futex.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <system_error>
#include <utility>

namespace cbsim::real {

Tid own_tid() { return Tid{gettid()}; }

int set_scheduling(Tid thread, const Scheduling& scheduling) {
    Attributes attributes{.flags = Attributes::kResetOnFork, .priority = scheduling.priority};
    attributes.policy = descriptor_of(scheduling.policy).kernel_number;
    if (const auto& reservation = scheduling.reservation) {
        attributes.flags |= reservation->reclaim ? Attributes::kReclaim : 0;
        attributes.runtime = reservation->runtime.ns();
        attributes.deadline = reservation->deadline.ns();
        attributes.period = reservation->period.ns();
    } else if (is_ordinary(scheduling.policy)) {
        attributes.flags = 0;
        attributes.nice = getpriority(PRIO_PROCESS, static_cast<id_t>(thread));
    }
    return set_attributes(thread, attributes);
}

std::optional<Scheduling> get_scheduling(Tid thread) {
    const auto got = get_attributes(thread);
    if (!got) {
        return std::nullopt;
    }
    if (got->policy == SCHED_DEADLINE) {
        return Scheduling{.reservation = Reservation{Duration{got->runtime}, Duration{got->period},
                                                     Duration{got->deadline},
                                                     (got->flags & Attributes::kReclaim) != 0}};
    }
    if (got->policy == SCHED_FIFO || got->policy == SCHED_RR) {
        return Scheduling{.policy = got->policy == SCHED_FIFO ? Policy::Fifo : Policy::RoundRobin,
                          .priority = got->priority};
    }
    return Scheduling{.policy = Policy::Other};
}

HostCpus united(const HostCpus& some, const HostCpus& others) {
    HostCpus cpus;
    std::ranges::set_union(some, others, std::back_inserter(cpus));
    return cpus;
}

HostCpus common(const HostCpus& some, const HostCpus& others) {
    return without(some, without(some, others));
}

HostCpus without(const HostCpus& some, const HostCpus& others) {
    HostCpus cpus;
    std::ranges::set_difference(some, others, std::back_inserter(cpus));
    return cpus;
}

HostCpus allowed_cpus(Tid thread) {
    return parse_host_cpus(find_value(read_thread_file(thread, "status"), "Cpus_allowed_list"));
}

int set_affinity(Tid thread, const HostCpus& cpus) {
    constexpr std::size_t kBits = 64;
    std::vector<std::uint64_t> mask(static_cast<std::size_t>(std::ranges::max(cpus)) / kBits + 1);
    for (const int cpu : cpus) {
        mask[static_cast<std::size_t>(cpu) / kBits] |= std::uint64_t{1}
                                                       << (static_cast<std::size_t>(cpu) % kBits);
    }
    return syscall(SYS_sched_setaffinity, thread, mask.size() * sizeof mask[0], mask.data()) == 0
               ? 0
               : errno;
}

HostCpus parse_host_cpus(const std::string& list) {
    HostCpus cpus;
    for (const CpuId cpu : parse_cpu_list(list)) {
        cpus.push_back(static_cast<int>(cpu));
    }
    return cpus;
}

std::string to_string(const HostCpus& cpus) {
    CpuList list;
    for (const int cpu : cpus) {
        list.push_back(static_cast<CpuId>(cpu));
    }
    return cbsim::to_string(list);
}

Duration read_clock(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return 1_s * time.tv_sec + Duration{time.tv_nsec};
}

void sleep_for(Duration time) {
    const timespec length = to_timespec(time);
    nanosleep(&length, nullptr);
}

void Signal::set(std::uint32_t value) {
    value_.store(value);
    syscall(SYS_futex, &value_, FUTEX_WAKE_PRIVATE, INT32_MAX, nullptr, nullptr, 0);
}

timespec to_timespec(Duration time) { return {time / 1_s, (time % 1_s).ns()}; }

void Signal::advance(int sleepers) {
    ++value_;
    syscall(SYS_futex, &value_, FUTEX_WAKE_PRIVATE, sleepers, nullptr, nullptr, 0);
}

void Signal::wait_while(std::uint32_t value, Duration deadline) const {
    const timespec until = to_timespec(deadline);
    while (value_.load() == value && (syscall(SYS_futex, &value_, FUTEX_WAIT_BITSET_PRIVATE, value,
                                              &until, nullptr, FUTEX_BITSET_MATCH_ANY) == 0 ||
                                      errno != ETIMEDOUT)) {
    }
}

std::optional<std::string> read_value(const std::string& path) {
    const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    std::string text;
    file.read_available(text);
    return file.get() >= 0 ? std::optional{std::string{trimmed(text)}} : std::nullopt;
}

std::string read_thread_file(Tid thread, std::string_view name) {
    return read_value(fmt::format("/proc/{0}/task/{0}/{1}", static_cast<int>(thread), name))
        .value_or("");
}

std::vector<Tid> threads_in(Tid process) {
    std::vector<Tid> ids;
    for (const std::string& id :
         list_folder(fmt::format("/proc/{}/task", static_cast<int>(process)))) {
        ids.push_back(Tid{static_cast<pid_t>(number_in(id))});
    }
    return ids;
}

// It reads "id (name) state parent ...", and the name may hold spaces and brackets.
ThreadStat parse_stat(std::string_view text) {
    constexpr std::size_t kStartAfterName = 19;
    constexpr std::size_t kCpuAfterName = 36;
    const std::size_t open = text.find('(');
    const std::size_t close = text.rfind(')');
    const std::vector<std::string_view> fields = split(text.substr(close + 1), " ");
    if (fields.size() <= kCpuAfterName) {
        return {};
    }
    return {std::string{text.substr(open + 1, close - open - 1)}, fields[0].front(),
            Tid{static_cast<pid_t>(number_in(std::string{fields[1]}))},
            number_in(std::string{fields[kStartAfterName]}),
            static_cast<int>(number_in(std::string{fields[kCpuAfterName]}))};
}

std::string find_value(const std::string& text, std::string_view key) {
    for (std::string_view rest = text; !rest.empty();) {
        const std::string_view line = take_line(rest);
        if (line.starts_with(key) && line.find_first_of(" \t:") == key.size()) {
            return std::string{trimmed(line.substr(std::min(line.find(':'), line.size() - 1) + 1))};
        }
    }
    return {};
}

long long number_in(const std::optional<std::string>& text, int base) {
    return std::strtoll(text.value_or("").c_str(), nullptr, base);
}

int write_value(const std::string& path, std::string_view value) {
    const Descriptor file{open(path.c_str(), O_WRONLY | O_CLOEXEC)};
    return file.get() >= 0 && write(file.get(), value.data(), value.size()) >= 0 ? 0 : errno;
}

std::vector<std::string> list_folder(const std::string& path) {
    std::vector<std::string> names;
    if (DIR* folder = opendir(path.c_str())) {
        while (const dirent* entry = readdir(folder)) {
            if (entry->d_name[0] != '.') {
                names.emplace_back(entry->d_name);
            }
        }
        closedir(folder);
    }
    std::ranges::sort(names);
    return names;
}

std::optional<std::string> find_program(const std::string& name) {
    const char* path = std::getenv("PATH");
    for (const std::string_view folder : split(path != nullptr ? path : "/usr/bin", ":")) {
        if (std::string program = std::string{folder} + '/' + name;
            access(program.c_str(), X_OK) == 0) {
            return program;
        }
    }
    return std::nullopt;
}

std::string describe_errno(int error) {
    const char* name = strerrorname_np(error);
    return std::string{name != nullptr ? name : "error"} + " (" +
           std::generic_category().message(error) + ")";
}

Descriptor::Descriptor(Descriptor&& other) noexcept : number_{std::exchange(other.number_, -1)} {}

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
}

Descriptor::~Descriptor() {
    if (number_ >= 0) {
        const int error = errno;
        close(number_);
        errno = error;
    }
}

// /proc gives all that fits in one read.
std::string Descriptor::read_from_start() const {
    std::array<char, 4096> buffer;
    return {buffer.data(), static_cast<std::size_t>(std::max<ssize_t>(
                               pread(number_, buffer.data(), buffer.size(), 0), 0))};
}

void Descriptor::read_available(std::string& text, std::size_t most) const {
    std::array<char, 8192> buffer;
    const std::size_t before = text.size();
    for (ssize_t got = 0;
         text.size() - before < most &&
         (got = read(number_, buffer.data(), std::min(buffer.size(), most))) > 0;) {
        text.append(buffer.data(), static_cast<std::size_t>(got));
    }
}

}  // namespace cbsim::real
