#pragma once

#include "cbsim/sim/cli/shared/report_flag.hpp"
#include "cbsim/sim/report/page/timeline_svg.hpp"

#include <deque>

namespace cbsim::cli {

/// --report, --svg, --window, --tasks and --all, for a command that makes one run or several.
class Pictures {
public:
    void declare(Flags& flags);

    [[nodiscard]] bool are_wanted() const { return report_.path() || svg_; }
    /// Whether --window is given with no file to apply to.
    [[nodiscard]] bool has_lone_window() const { return window_text_ && !are_wanted(); }
    [[nodiscard]] const std::optional<Window>& window() const { return page_.window; }
    [[nodiscard]] const TaskChoice& tasks() const { return page_.tasks; }

    /// Lets the page give whole commands: one that repeats this run, such as "cbsim run f.json
    /// --cpus 2", and one that explains its jobs, if there is one.
    void name_commands(std::string again, std::string explain = {});
    /// Call before the first of `runs` runs, with its setup.
    void open(OutputSet& files, const Setup& setup, std::size_t runs);
    /// The sinks for one run. `setup` must outlive this.
    std::vector<EventSink*> add_run(const std::string& label, const Setup& setup);
    /// `plan`, if it is a simulation's, lets the page name causes. It must outlive this.
    void end_run(const Summary& summary, const Plan* plan);
    /// For a run that the kernel refused after `add_run`.
    void drop_last_run();
    void write(const std::function<Document()>& document) const;

private:
    ReportFlag report_;
    std::optional<std::string> svg_;
    std::optional<std::string> window_text_;
    std::optional<std::string> search_;
    bool all_ = false;
    std::size_t runs_ = 1;
    OutputFile* page_file_ = nullptr;
    OutputFile* svg_file_ = nullptr;
    std::deque<Timeline> timelines_;
    Scene page_;
    Scene picture_;
};

}  // namespace cbsim::cli
