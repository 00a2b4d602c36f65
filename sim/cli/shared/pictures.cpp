#include "cbsim/sim/cli/shared/pictures.hpp"

#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/quantity.hpp"

namespace cbsim::cli {

void Pictures::declare(Flags& flags) {
    report_.declare(flags);
    flags.option("--svg", "F.svg", svg_,
                 "Draw the schedule as a picture; --window chooses the stretch");
    flags.option("--window", "FROM..TO", window_text_,
                 "The time to draw, as in 10ms..50ms (default: around the worst miss)");
    flags.option("--tasks", "NAME,...", search_,
                 "Show only the tasks with these names, or parts of names");
    flags.toggle("--all", all_, "Show every task, however many there are");
}

void Pictures::name_commands(std::string again, std::string explain) {
    page_.command = std::move(again);
    page_.explain_command = std::move(explain);
}

void Pictures::open(OutputSet& files, const Setup& setup, std::size_t runs) {
    if (window_text_) {
        page_.window = located("--window", [&] { return parse_window(*window_text_, setup); });
    }
    page_.tasks = {all_ ? SIZE_MAX : kTasksShown, search_.value_or("")};
    for (const std::string_view term : split(page_.tasks.search, ",")) {
        if (!setup.tasks.empty() && TaskChoice{1, std::string{term}}.matching(setup).empty()) {
            std::vector<std::string_view> names;
            std::ranges::transform(
                setup.tasks, std::back_inserter(names),
                [](const PlacedTask& task) { return std::string_view{task.name}; });
            throw InputError{"--tasks: no task's name contains " + in_quotes(term) + "; " +
                             suggestion(term, names)};
        }
    }
    picture_ = page_;
    runs_ = runs;
    page_file_ = files.open(report_.path());
    svg_file_ = files.open(svg_);
}

std::vector<EventSink*> Pictures::add_run(const std::string& label, const Setup& setup) {
    std::vector<EventSink*> sinks;
    const std::vector<std::size_t> chosen = tasks().matching(setup);
    const auto add = [&](Scene& scene, const Timeline::Extent& extent) {
        sinks.push_back(&timelines_.emplace_back(setup, extent));
        scene.runs.push_back({label, &setup, &timelines_.back()});
    };
    if (const Window favoured = window().value_or(Window{}); page_file_ != nullptr) {
        add(page_, {.most_items = kPageItems / runs_,
                    .favoured_from = favoured.from,
                    .favoured_to = favoured.to,
                    .favoured_tasks = chosen,
                    .has_stories = !setup.kernel || setup.kernel->has_switches,
                    .has_close_ups = true});
    }
    if (const Window drawn = window().value_or(Window{{}, Instant::never()});
        svg_file_ != nullptr) {
        add(picture_, {.most_items = kPictureItems,
                       .from = drawn.from,
                       .to = drawn.to,
                       .favoured_tasks = chosen});
    }
    return sinks;
}

void Pictures::end_run(const Summary& summary, const Plan* plan) {
    for (Scene* scene : {&page_, &picture_}) {
        if (!scene->runs.empty()) {
            scene->runs.back().summary = summary;
            scene->runs.back().plan = plan != nullptr && !plan->setup.kernel ? plan : nullptr;
        }
    }
}

void Pictures::drop_last_run() {
    for (Scene* scene : {&page_, &picture_}) {
        if (!scene->runs.empty()) {
            scene->runs.pop_back();
        }
    }
}

void Pictures::write(const std::function<Document()>& document) const {
    if (page_file_ != nullptr) {
        page_file_->write(html_page(document(), page_));
    }
    if (svg_file_ != nullptr) {
        svg_file_->write(timeline_svg(picture_));
    }
}

}  // namespace cbsim::cli
