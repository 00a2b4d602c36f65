// Standard C++ does not tell that two hard links are one file, nor where a standard stream leads.
// A process that is killed while it writes leaves a hidden .part file.

#include "cbsim/sim/formats/text/file_system.hpp"

#include <cerrno>
#include <utility>

namespace cbsim {
namespace {

namespace fs = std::filesystem;

class StdioDestination final : public Destination {
public:
    /// `file` is open on `part`, which is to replace `target`. A stream has neither.
    explicit StdioDestination(std::FILE* file, fs::path part = {}, fs::path target = {})
        : file_{file}, part_{std::move(part)}, target_{std::move(target)} {}
    ~StdioDestination() override {
        static_cast<void>(close());
        std::error_code ignored;
        fs::remove(part_, ignored);
    }

    bool write(std::string_view bytes) override {
        return std::fwrite(bytes.data(), 1, bytes.size(), file_) == bytes.size() &&
               std::fflush(file_) == 0;
    }
    bool close() override {
        std::FILE* const file = std::exchange(file_, nullptr);
        return file == nullptr || file == stdout || std::fclose(file) == 0;
    }
    bool publish() override {
        std::error_code error;
        if (!part_.empty()) {
            fs::rename(part_, target_, error);
        }
        if (error) {
            errno = error.default_error_condition().value();
            return false;
        }
        part_.clear();
        return true;
    }

private:
    std::FILE* file_;
    fs::path part_;
    fs::path target_;
};

}  // namespace

std::optional<std::string> identity_of(const fs::path& path) {
    std::error_code error;
    const fs::path canonical = fs::canonical(path, error);
    return error ? std::nullopt : std::optional{canonical.string()};
}

std::optional<std::string> identity_of_redirection(std::FILE* /*stream*/) { return std::nullopt; }

std::unique_ptr<Destination> open_standard_output() {
    return std::make_unique<StdioDestination>(stdout);
}

std::unique_ptr<Destination> open_to_append(const std::string& path) {
    std::FILE* const file = std::fopen(path.c_str(), "ab");
    return file == nullptr ? nullptr : std::make_unique<StdioDestination>(file);
}

std::unique_ptr<Destination> open_replacement(const fs::path& target) {
    std::error_code ignored;
    const fs::file_status old = fs::status(target, ignored);
    // A rename would replace a file that the user may not write.
    if (fs::exists(old) && !open_to_append(target.string())) {
        return nullptr;
    }
    for (unsigned serial = 0;; ++serial) {
        const fs::path part = target.parent_path() / (".cbsim-" + std::to_string(serial) + ".part");
        if (std::FILE* const file = std::fopen(part.string().c_str(), "wbx")) {
            if (fs::exists(old)) {
                fs::permissions(part, old.permissions() & fs::perms::all, ignored);
            }
            return std::make_unique<StdioDestination>(file, part, target);
        }
        if (errno != EEXIST) {
            return nullptr;
        }
    }
}

}  // namespace cbsim
