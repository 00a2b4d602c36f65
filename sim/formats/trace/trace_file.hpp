#pragma once

// Traces as JSON Lines: a header, then an event a line. docs/traces.md gives the format.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"
#include "cbsim/sim/formats/text/output_file.hpp"
#include "cbsim/sim/formats/text/text_file.hpp"
#include "cbsim/sim/formats/trace/quick_events.hpp"

#include <functional>
#include <map>
#include <unordered_map>

namespace cbsim {

class Field;

/// Writes events as JSON objects.
class EventFormat {
public:
    EventFormat(const std::vector<std::string>& tasks, const std::vector<Resource>& resources);
    explicit EventFormat(const Setup& setup);

    void append(std::string& line, const Event& event) const;

private:
    /// As JSON strings, and as members with a comma before.
    std::vector<std::string> tasks_;
    std::vector<std::string> resources_;
};

class TraceWriter final : public EventSink {
public:
    TraceWriter(const Setup& setup, OutputFile& file);

    void record(const Event& event) override;

private:
    OutputFile& file_;
    EventFormat format_;
    std::string line_;
};

/// Checks a trace's form, but not whether its events make sense.
class TraceReader {
public:
    explicit TraceReader(const std::string& path, FileUse use = FileUse::Plain);

    [[nodiscard]] const Setup& setup() const { return setup_; }
    [[nodiscard]] bool is_of_release_1_0() const { return is_of_release_1_0_; }

    /// Empty after the End event. A trace without one is an error.
    std::optional<Event> next();
    /// If the traces list the same names, a line equal to the other's latest is not parsed again.
    void learn_from(const TraceReader& other);
    /// `progress` is told now and then what share of the run is done.
    void replay_into(EventSink& sink, const std::function<void(double)>& progress = nullptr);

    /// The line of the last event read.
    [[nodiscard]] std::size_t line() const { return lines_.line(); }

private:
    std::optional<std::string_view> next_line();
    [[nodiscard]] Event parse(std::string_view text) const;
    [[nodiscard]] TaskId read_task_id(const Field& name) const;
    void read_interaction(const Field& line, Event& event) const;

    LineReader lines_;
    Setup setup_;
    const TraceReader* twin_ = nullptr;
    std::optional<std::string_view> latest_line_;
    Event latest_;
    std::optional<QuickEvents> quick_;
    std::unordered_map<std::string, TaskId> ids_;
    std::map<std::pair<ResourceKind, std::string>, ResourceId> resource_ids_;
    bool is_of_release_1_0_ = false;
    bool ended_ = false;
};

}  // namespace cbsim
