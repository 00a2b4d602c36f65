#pragma once

#include "cbsim/sim/cli/shared/report_flag.hpp"

#include <deque>

namespace cbsim::cli {

/// --report, --svg and --window, for a command that makes one run or several.
class Pictures {
public:
    void declare(Flags& flags);

    [[nodiscard]] bool are_wanted() const { return report_.path() || svg_; }
    /// Whether --window is given with no file to apply to.
    [[nodiscard]] bool has_lone_window() const { return window_text_ && !are_wanted(); }
    [[nodiscard]] Window window() const { return window_; }

    /// Call before the first of `runs` runs, with its setup.
    void open(OutputSet& files, const Setup& setup, std::size_t runs);
    /// The sinks for one run. `setup` must outlive this.
    std::vector<EventSink*> add_run(const std::string& label, const Setup& setup);
    /// For a run that came to nothing.
    void drop_last_run();
    void write(const std::function<Document()>& document) const;

private:
    ReportFlag report_;
    std::optional<std::string> svg_;
    std::optional<std::string> window_text_;
    Window window_;
    std::size_t runs_ = 1;
    OutputFile* page_file_ = nullptr;
    OutputFile* svg_file_ = nullptr;
    std::deque<Timeline> timelines_;
    std::vector<LabelledTimeline> on_page_;
    std::vector<LabelledTimeline> in_svg_;
};

}  // namespace cbsim::cli
