#pragma once

#include "cbsim/sim/formats/text/json_output.hpp"
#include "cbsim/sim/report/document.hpp"
#include "cbsim/sim/study/advice/tuning.hpp"

namespace cbsim {

struct TuneRound {
    SizeStudy study;
    /// Empty if no sizes were found.
    std::optional<Trial> trial{};
    /// By task.
    std::vector<TrialVerdict> verdicts{};

    [[nodiscard]] bool holds() const;
    /// A few jobs were late, and none of their tasks ran out of budget.
    [[nodiscard]] bool is_held_up_by_machine() const;
};

/// One sentence on how the trial went.
std::string describe_trial(const TuneRound& round);

/// For the scenario's description: how it was made, and what the last trial showed of each task.
/// `machine` is a sentence on where its platform came from.
std::string tune_evidence(const TuneRound& last, const std::string& machine);

Document tune_document(const RecordedProgram& recorded, const std::vector<TuneRound>& rounds);
Json tune_json(const RecordedProgram& recorded, const std::vector<TuneRound>& rounds);

}  // namespace cbsim
