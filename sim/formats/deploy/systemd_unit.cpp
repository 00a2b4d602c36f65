#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/deploy/lasting_forms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace cbsim {
namespace {

// systemd.service(5), "Command lines": % starts a specifier and $ a variable, even in quotes. The
// program's own path takes no variables.
std::string unit_word(std::string_view text, int expansions = 1) {
    const auto is_plain = [](char letter) {
        return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
               std::string_view{"_-+=.,/:"}.find(letter) != std::string_view::npos;
    };
    if (!text.empty() && std::ranges::all_of(text, is_plain)) {
        return std::string{text};
    }
    std::string quoted = "\"";
    for (const char letter : text) {
        const auto byte = static_cast<unsigned char>(letter);
        if (letter == '%' || letter == '$') {
            quoted.append(letter == '%' ? 2 : std::size_t{1} << expansions, letter);
        } else if (letter == '"' || letter == '\\' || byte < ' ' || byte > '~') {
            quoted += fmt::format("\\x{:02x}", byte);
        } else {
            quoted += letter;
        }
    }
    return quoted + '"';
}

std::string unit_words(const std::vector<std::string>& words, int expansions) {
    std::string text;
    for (const std::string& word : words) {
        text += ' ' + unit_word(word, expansions);
    }
    return text;
}

/// For a setting that takes no quotes and no escapes.
std::string unit_text(std::string_view text) {
    std::string doubled;
    for (const char letter : printable(text)) {
        doubled += letter == '%' ? "%%" : std::string{letter};
    }
    return doubled;
}

}  // namespace

std::string systemd_unit(const Setup& setup, const ServiceRequest& request) {
    const std::vector<std::string> arguments{"apply", request.scenario};
    const std::string cbsim = unit_word(request.cbsim, 0);
    const std::string delegation = setup.platform.mode == Mode::Global
                                       ? ""
                                       : "# cbsim makes the partitions below this service's "
                                         "cgroup, and systemd must leave them there.\n"
                                         "Delegate=cpuset\n";
    if (!request.command.empty()) {
        return fmt::format(
            R"(# Written by cbsim. Save it as /etc/systemd/system/NAME.service, and then:
#   systemctl daemon-reload && systemctl enable --now NAME
[Unit]
Description={0}, with its reservations

[Service]
WorkingDirectory=-{5}/
ExecStart={1}{2} --{3}
# cbsim passes each signal on, and exits as the program does: with 143 if SIGTERM ends it.
KillMode=mixed
SuccessExitStatus=143
Restart=on-failure
# This puts everything back if cbsim itself was killed.
ExecStopPost=-{1} doctor --cleanup
{4}
[Install]
WantedBy=multi-user.target
)",
            unit_text(setup.name), cbsim, unit_words(arguments, 1), unit_words(request.command, 1),
            delegation, unit_text(request.folder == "/" ? "" : request.folder));
    }
    // The words pass through systemd twice: to systemd-run, and from that to the unit that it
    // makes.
    return fmt::format(
        R"(# Written by cbsim. Save it as /etc/systemd/system/NAME.service.d/cbsim.conf, and then:
#   systemctl daemon-reload && systemctl restart NAME
# The service keeps its own command and user. While it runs, the unit cbsim-NAME keeps its threads'
# settings in force; `journalctl -u cbsim-NAME` shows that unit's log.
[Service]
ExecStartPost=+systemd-run --quiet --no-block --collect --unit=cbsim-%N.service \
    --property=After=%n --property=DefaultDependencies=no -- \
    {0}{1} --pid ${{MAINPID}}
ExecStopPost=-+systemctl --quiet stop cbsim-%N.service
# This puts everything back if cbsim itself was killed.
ExecStopPost=-+{2} doctor --cleanup
{3})",
        unit_word(request.cbsim), unit_words(arguments, 2), cbsim, delegation);
}

}  // namespace cbsim
