#pragma once

// Re-checks a run from its events alone. Nothing in this folder uses core/rules or sim/engine:
// each rule is stated here a second time, so that one mistake cannot pass both.

#include "cbsim/core/model/event.hpp"
#include "cbsim/core/model/setup.hpp"

#include <memory>
#include <string>

namespace cbsim {

struct Violation {
    /// A short name, such as "EDF order".
    std::string rule;
    std::string explanation;
    Instant at;
};

/// Stops at the first violation, since the state after it is anyone's guess.
class Audit final : public EventSink {
public:
    /// `setup` must outlive it.
    explicit Audit(const Setup& setup);
    ~Audit() override;

    void record(const Event& event) override;

    [[nodiscard]] const std::optional<Violation>& violation() const { return violation_; }
    [[nodiscard]] std::uint64_t events_checked() const { return events_; }

private:
    class Checks;

    std::unique_ptr<Checks> checks_;
    std::optional<Violation> violation_;
    std::uint64_t events_ = 0;
};

}  // namespace cbsim
