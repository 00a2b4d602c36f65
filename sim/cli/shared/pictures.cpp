#include "cbsim/sim/cli/shared/pictures.hpp"

#include "cbsim/sim/formats/text/quantity.hpp"

namespace cbsim::cli {

void Pictures::declare(Flags& flags) {
    report_.declare(flags);
    flags.option("--svg", "F.svg", svg_, "Draw the window as a picture");
    flags.option("--window", "FROM..TO", window_text_,
                 "The time to draw, as in 10ms..50ms (default: the first periods)");
}

void Pictures::open(OutputSet& files, const Setup& setup, std::size_t runs) {
    window_ = window_text_ ? located("--window", [&] { return parse_window(*window_text_, setup); })
                           : default_window(setup);
    runs_ = runs;
    page_file_ = files.open(report_.path());
    svg_file_ = files.open(svg_);
}

std::vector<EventSink*> Pictures::add_run(const std::string& label, const Setup& setup) {
    std::vector<EventSink*> sinks;
    if (page_file_ != nullptr) {
        sinks.push_back(&timelines_.emplace_back(setup, kPageItems / runs_));
        on_page_.push_back({label, &setup, &timelines_.back()});
    }
    if (svg_file_ != nullptr) {
        sinks.push_back(&timelines_.emplace_back(setup, kPictureItems, window_.from, window_.to));
        in_svg_.push_back({label, &setup, &timelines_.back()});
    }
    return sinks;
}

void Pictures::drop_last_run() {
    on_page_.resize(on_page_.size() - (page_file_ != nullptr ? 1 : 0));
    in_svg_.resize(in_svg_.size() - (svg_file_ != nullptr ? 1 : 0));
}

void Pictures::write(const std::function<Document()>& document) const {
    if (page_file_ != nullptr) {
        page_file_->write(html_page(document(), on_page_, window_));
    }
    if (svg_file_ != nullptr) {
        svg_file_->write(timeline_svg(in_svg_, window_));
    }
}

}  // namespace cbsim::cli
