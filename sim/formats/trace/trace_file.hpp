#pragma once

// Traces as JSON Lines: a header, then an event a line. docs/traces.md gives the format.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"

#include <unordered_map>

namespace cbsim {

/// Appends the event as one JSON object. `task` is its task's name as a JSON string.
void append_event(std::string& line, const Event& event, std::string_view task);

class TraceWriter final : public EventSink {
public:
    TraceWriter(const Setup& setup, OutputFile& file);

    void record(const Event& event) override;

private:
    OutputFile& file_;
    std::vector<std::string> names_;
    std::string line_;
};

/// Checks a trace's form, but not whether its events make sense.
class TraceReader {
public:
    explicit TraceReader(const std::string& path);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] bool is_of_release_1_0() const { return is_of_release_1_0_; }

    /// Empty after the End event. A trace without one is an error.
    std::optional<Event> next();
    void replay_into(EventSink& sink);

    /// The line of the last event read.
    [[nodiscard]] std::size_t line() const { return lines_.line(); }

private:
    std::optional<std::string_view> next_line();

    LineReader lines_;
    Setup setup_;
    std::unordered_map<std::string, TaskId> ids_;
    bool is_of_release_1_0_ = false;
    bool ended_ = false;
};

}  // namespace cbsim
