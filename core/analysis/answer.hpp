#pragma once

#include <cstdint>

namespace cbsim::analysis {

/// The verdict of a test, a task or a set. No is "not shown": most tests are sufficient only.
enum class Answer : std::uint8_t {
    /// No test applies, or one has reached its work limit. It comes first, so that an answer that
    /// was never set promises nothing.
    Undecided,
    Yes,
    No,
};

constexpr Answer yes_if(bool holds) { return holds ? Answer::Yes : Answer::No; }

/// No if either is; else undecided if either is.
constexpr Answer both(Answer a, Answer b) {
    if (a == Answer::No || b == Answer::No) {
        return Answer::No;
    }
    return a == Answer::Yes ? b : Answer::Undecided;
}

/// Yes if either is; else undecided if either is.
constexpr Answer either(Answer a, Answer b) {
    if (a == Answer::Yes || b == Answer::Yes) {
        return Answer::Yes;
    }
    return a == Answer::No ? b : Answer::Undecided;
}

}  // namespace cbsim::analysis
