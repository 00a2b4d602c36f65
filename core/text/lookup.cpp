#include "cbsim/core/text/lookup.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"

namespace cbsim {

TaskId find_task(const Scenario& scenario, std::string_view name) {
    std::vector<std::string_view> others;
    for (const Task& task : scenario.tasks) {
        if (task.name == name) {
            return id_at<TaskId>(others.size());
        }
        others.emplace_back(task.name);
    }
    throw InputError{"no task is named " + in_quotes(name) + "; " + suggestion(name, others)};
}

}  // namespace cbsim
