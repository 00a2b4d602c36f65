#include "cbsim/sim/report/invocation.hpp"

#include "cbsim/sim/formats/text/shell.hpp"

#include <algorithm>

namespace cbsim {

// A file named like a flag would be taken for one.
Invocation::Invocation(const std::string& file) {
    add_word(file.starts_with('-') && file != "-" ? "./" + file : file);
}

Invocation& Invocation::add(const std::string& flag, const std::optional<std::string>& value) {
    if (value) {
        parts_.push_back({flag, value});
    }
    return *this;
}

Invocation& Invocation::add_each(const std::string& flag, const std::vector<std::string>& values) {
    for (const std::string& value : values) {
        add(flag, value);
    }
    return *this;
}

Invocation& Invocation::add_word(const std::string& word) {
    parts_.push_back({word, std::nullopt});
    return *this;
}

Invocation& Invocation::add(const Invocation& more) {
    parts_.insert(parts_.end(), more.parts_.begin(), more.parts_.end());
    needs_sudo_ = needs_sudo_ || more.needs_sudo_;
    return *this;
}

Invocation& Invocation::through_sudo() {
    needs_sudo_ = true;
    return *this;
}

Invocation Invocation::with(const std::string& flag, const std::string& value) const {
    return Invocation{*this}.add(flag, value);
}

Invocation Invocation::with(const std::vector<Setting>& settings) const {
    Invocation changed = *this;
    for (const Setting& setting : settings) {
        changed = changed.without({setting});
        if (std::ranges::count(kSettingsWithFlags, setting.key) > 0) {
            changed.add("--" + setting.key, setting.value);
        } else {
            changed.add("--set", setting.key + '=' + setting.value);
        }
    }
    return changed;
}

Invocation Invocation::without(const std::vector<Setting>& settings) const {
    Invocation changed = *this;
    for (const Setting& setting : settings) {
        std::erase_if(changed.parts_, [&](const Part& part) {
            return part.word == "--" + setting.key ||
                   (part.word == "--set" && part.value.value_or("").starts_with(setting.key + '='));
        });
    }
    return changed;
}

std::string Invocation::arguments() const {
    std::string text;
    for (const auto& [word, value] : parts_) {
        text += ' ' + shell_word(word);
        if (value) {
            const bool looks_like_flag = value->starts_with('-') && *value != "-";
            text += (looks_like_flag ? '=' : ' ') + shell_word(*value);
        }
    }
    return text;
}

std::string Invocation::command(const std::string& name) const {
    return (needs_sudo_ ? "sudo cbsim " : "cbsim ") + name + arguments();
}

std::string Invocation::next(const std::string& name) const {
    const bool reads_pipe = std::ranges::any_of(parts_, [](const Part& part) {
        return part.word == "-" || (part.word == "--config" && part.value == "-");
    });
    return (reads_pipe ? "pipe the same input to " : "") + command(name);
}

}  // namespace cbsim
