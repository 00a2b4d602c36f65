#pragma once

// What reading and writing files needs from the operating system. A library links one of two forms:
// sim/linux/host/file_system.cpp, or sim/portable/file_system.cpp, which uses only standard C++.

#include <cstdio>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace cbsim {

/// A text that is equal for all paths to one file or folder. Empty if there is no such file.
std::optional<std::string> identity_of(const std::filesystem::path& path);
/// The same for the regular file that a standard stream is redirected to, if that can be known.
std::optional<std::string> identity_of_redirection(std::FILE* stream);

/// Takes the bytes of an output. Each function returns false, with errno set, if it fails.
class Destination {
public:
    Destination() = default;
    Destination(const Destination&) = delete;
    Destination& operator=(const Destination&) = delete;
    virtual ~Destination() = default;

    [[nodiscard]] virtual bool write(std::string_view bytes) = 0;
    [[nodiscard]] virtual bool close() = 0;
    /// After `close`: gives a replacement the place of its target, in one step.
    [[nodiscard]] virtual bool publish() = 0;
};

// These return null, with errno set, if they fail.

std::unique_ptr<Destination> open_standard_output();
/// For a pipe or a device.
std::unique_ptr<Destination> open_to_append(const std::string& path);
/// The target stays as it is until `publish`.
std::unique_ptr<Destination> open_replacement(const std::filesystem::path& target);

}  // namespace cbsim
