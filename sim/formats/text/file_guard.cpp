#include "cbsim/sim/formats/text/file_guard.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/quoting.hpp"
#include "cbsim/sim/formats/text/file_system.hpp"

#include <fmt/core.h>

#include <map>
#include <mutex>
#include <optional>
#include <vector>

namespace cbsim {
namespace {

/// The identity of a file, with no name; or that of a folder, and a name in it.
using FileKey = std::pair<std::string, std::string>;

struct NotedInput {
    std::string name;
    FileUse use;
};

struct ClaimedOutput {
    std::string path;
    const OutputClaim* claim;
};

struct CommandFiles {
    std::map<FileKey, NotedInput> inputs;
    std::map<FileKey, ClaimedOutput> outputs;
    /// The files that standard output and standard error are redirected to.
    std::map<FileKey, std::string> redirections;
};

std::mutex command_files_mutex;
std::optional<CommandFiles> command_files;

std::optional<FileKey> key_of_redirection(std::FILE* stream) {
    const auto identity = identity_of_redirection(stream);
    return identity ? std::optional{FileKey{*identity, ""}} : std::nullopt;
}

bool exists_as_no_regular_file(const std::string& path) {
    std::error_code ignored;
    const auto status = std::filesystem::status(path, ignored);
    return exists(status) && !is_regular_file(status);
}

// A file that does not exist yet is known by its folder and name. Pipes and devices have no key,
// since writing to one destroys nothing.
std::vector<FileKey> keys_of_path(const std::string& path) {
    if (exists_as_no_regular_file(path)) {
        return {};
    }
    std::vector<FileKey> keys;
    if (const auto file = identity_of(path)) {
        keys.emplace_back(*file, "");
    }
    const auto target = link_target(path);
    if (const auto folder = identity_of(target.parent_path())) {
        keys.emplace_back(*folder, target.filename().string());
    }
    return keys;
}

std::vector<FileKey> keys_of_output(const std::string& path) {
    if (!is_standard_output(path)) {
        return keys_of_path(path);
    }
    return {key_of_redirection(stdout).value_or(FileKey{"", "-"})};
}

std::string output_name(const std::string& path) {
    return is_standard_output(path) ? "standard output" : printable(path);
}

/// How the other use names the file, unless that is how the output does.
std::string other_name(const std::string& output, const std::string& other) {
    const auto plain = [](const std::filesystem::path& name) { return name.lexically_normal(); };
    return plain(other) == plain(output_name(output)) ? "" : " (as " + other + ")";
}

[[noreturn]] void refuse_input_as_output(const std::string& output, const std::string& input) {
    throw InputError{
        fmt::format("{}: is an input of this command{}, so it is not overwritten; send the output "
                    "to another file",
                    output_name(output), other_name(output, input))};
}

[[noreturn]] void refuse_second_output(const std::string& output, const std::string& first) {
    throw InputError{
        fmt::format("{}: is already an output of this command{}; give each output its own file",
                    output_name(output), other_name(output, first))};
}

void require_unread(const std::string& path, const std::vector<FileKey>& keys, FileUse use) {
    for (const FileKey& key : keys) {
        if (const auto input = command_files->inputs.find(key);
            input != command_files->inputs.end() &&
            (use == FileUse::Plain || input->second.use == FileUse::Plain)) {
            refuse_input_as_output(path, input->second.name);
        }
    }
}

}  // namespace

FileGuard::FileGuard() {
    const std::scoped_lock lock{command_files_mutex};
    CommandFiles& files = command_files.emplace();
    if (const auto key = key_of_redirection(stdin)) {
        files.inputs.emplace(*key, NotedInput{"standard input", FileUse::Plain});
    }
    for (const auto& [stream, name] :
         {std::pair{stdout, "standard output"}, {stderr, "standard error"}}) {
        if (const auto key = key_of_redirection(stream)) {
            files.redirections.emplace(*key, name);
        }
    }
}

FileGuard::~FileGuard() {
    const std::scoped_lock lock{command_files_mutex};
    command_files.reset();
}

void note_input(const std::string& path, FileUse use) {
    const std::vector<FileKey> keys = path == "-" ? std::vector<FileKey>{} : keys_of_path(path);
    const std::scoped_lock lock{command_files_mutex};
    if (!command_files) {
        return;
    }
    for (const FileKey& key : keys) {
        const NotedInput input{printable(path), use};
        NotedInput& noted = command_files->inputs.emplace(key, input).first->second;
        noted = noted.use == FileUse::Update ? input : noted;
        if (const auto output = command_files->outputs.find(key);
            output != command_files->outputs.end()) {
            refuse_input_as_output(output->second.path, input.name);
        }
    }
}

OutputClaim::OutputClaim(std::string path, FileUse use) : path_{std::move(path)}, use_{use} {
    const std::vector<FileKey> keys = keys_of_output(path_);
    const std::scoped_lock lock{command_files_mutex};
    if (!command_files) {
        return;
    }
    require_unread(path_, keys, use_);
    for (const FileKey& key : keys) {
        if (const auto other = command_files->outputs.find(key);
            other != command_files->outputs.end()) {
            refuse_second_output(path_, output_name(other->second.path));
        }
        if (const auto stream = command_files->redirections.find(key);
            stream != command_files->redirections.end() && !is_stream(path_)) {
            refuse_second_output(path_, stream->second);
        }
    }
    for (const FileKey& key : keys) {
        command_files->outputs.emplace(key, ClaimedOutput{path_, this});
    }
}

OutputClaim::~OutputClaim() {
    const std::scoped_lock lock{command_files_mutex};
    if (command_files) {
        std::erase_if(command_files->outputs,
                      [&](const auto& output) { return output.second.claim == this; });
    }
}

void OutputClaim::confirm() const {
    const std::vector<FileKey> keys = keys_of_output(path_);
    const std::scoped_lock lock{command_files_mutex};
    if (command_files) {
        require_unread(path_, keys, use_);
    }
}

bool is_standard_output(const std::string& path) {
    return path == "-" || path == "/dev/stdout" || path == "/dev/fd/1";
}

bool is_stream(const std::string& path) {
    return is_standard_output(path) || path == "/dev/stderr" || path.starts_with("/dev/fd/") ||
           exists_as_no_regular_file(path);
}

std::filesystem::path link_target(const std::string& path) {
    constexpr int kMostLinks = 40;
    std::error_code error;
    std::filesystem::path target = std::filesystem::absolute(path, error);
    for (int links = 0; links < kMostLinks && std::filesystem::is_symlink(target, error); ++links) {
        target = target.parent_path() / std::filesystem::read_symlink(target, error);
    }
    return target;
}

}  // namespace cbsim
