#include "cbsim/sim/linux/live/threads.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace cbsim::real {

ThreadNames threads_of(Tid target) {
    const std::string id = std::to_string(static_cast<int>(target));
    const bool is_process =
        find_value(read_value("/proc/" + id + "/status").value_or(""), "Tgid") == id;
    ThreadNames names;
    for (const std::string& thread :
         is_process ? list_folder("/proc/" + id + "/task") : std::vector{id}) {
        if (const auto name = read_value(fmt::format("/proc/{0}/task/{0}/comm", thread))) {
            names.emplace(Tid{std::stoi(thread)}, *name);
        }
    }
    return names;
}

ThreadNames told_apart(ThreadNames names) {
    std::map<std::string, std::vector<Tid>> namesakes;
    for (const auto& [thread, name] : names) {
        namesakes[name].push_back(thread);
    }
    for (const auto& [name, threads] : namesakes) {
        for (std::size_t position = 0; position < threads.size() && threads.size() > 1;
             ++position) {
            names[threads[position]] = fmt::format("{}-{}", name, position);
        }
    }
    return names;
}

std::optional<Tid> find_thread(const ThreadNames& distinct, const std::string& task) {
    constexpr std::size_t kBytesKept = 15;
    const std::size_t dash = std::min(task.rfind('-'), task.size());
    for (const std::string& name :
         {task, task.substr(0, std::min(dash, kBytesKept)) + task.substr(dash),
          task.substr(0, kBytesKept)}) {
        if (const auto found = std::ranges::find(distinct, name, &ThreadNames::value_type::second);
            found != distinct.end()) {
            return found->first;
        }
    }
    return std::nullopt;
}

}  // namespace cbsim::real
