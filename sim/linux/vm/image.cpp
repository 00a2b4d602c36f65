#include "cbsim/sim/linux/vm/image.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/text/text.hpp"
#include "cbsim/sim/formats/text/file_guard.hpp"
#include "cbsim/sim/linux/host/machine.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <link.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <set>

namespace cbsim::real {
namespace {

std::string read_bytes(const std::string& path, std::size_t most = SIZE_MAX) {
    note_input(path);
    const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    if (file.get() < 0) {
        throw InputError{printable(path) + ": cannot be read: " + describe_errno(errno)};
    }
    std::string bytes;
    file.read_available(bytes, most);
    return bytes;
}

std::string variable(const char* name) {
    return std::getenv(name) != nullptr ? std::getenv(name) : "";
}

std::string cache_folder() {
    return (variable("XDG_CACHE_HOME").empty() ? variable("HOME") + "/.cache"
                                               : variable("XDG_CACHE_HOME")) +
           "/cbsim/";
}

/// 6.1 is 6.1.0-9 and not 6.12.
bool is_image_of(std::string_view name, const std::string& version) {
    const std::string start = "vmlinuz-" + version;
    return name.starts_with(start) &&
           (version.empty() || name.size() == start.size() ||
            std::isdigit(static_cast<unsigned char>(name[start.size()])) == 0);
}

std::optional<std::string> newest_in(const std::vector<std::string>& folders,
                                     const std::string& version = "") {
    std::string newest;
    std::optional<std::string> path;
    for (const std::string& folder : folders) {
        for (const std::string& name : list_folder(folder)) {
            if (is_image_of(name, version) && access((folder + name).c_str(), R_OK) == 0 &&
                strverscmp(name.c_str(), newest.c_str()) > 0) {
                newest = name;
                path = folder + name;
            }
        }
    }
    return path;
}

/// The "newc" cpio format (the kernel's
/// Documentation/driver-api/early-userspace/buffer-format.rst).
class Archive {
public:
    explicit Archive(const ScratchFile& file) : file_{file} {}

    void add_file(const std::string& path, std::string_view content) {
        for (std::size_t slash = path.find('/', 1); slash != std::string::npos;
             slash = path.find('/', slash + 1)) {
            if (folders_.insert(path.substr(0, slash)).second) {
                add(path.substr(1, slash - 1), S_IFDIR, "");
            }
        }
        add(path.substr(1), S_IFREG, content);
    }

    void close() { add("TRAILER!!!", 0, ""); }

private:
    void add(const std::string& name, unsigned type, std::string_view content) {
        std::string head = fmt::format(
            "070701{0:08X}{1:08X}{2:016X}{3:08X}{2:08X}{4:08X}{2:032X}{5:08X}{2:08X}{6}", ++inodes_,
            type | 0755U, 0, 1, content.size(), name.size() + 1, name);
        head.resize((head.size() + 4) / 4 * 4, '\0');
        file_.append(head);
        file_.append(content);
        file_.append(std::string((4 - content.size() % 4) % 4, '\0'));
    }

    const ScratchFile& file_;
    std::set<std::string> folders_;
    unsigned inodes_ = 0;
};

struct Library {
    std::string path;
    bool is_loader;
};

std::vector<Library> loaded_libraries() {
    std::vector<Library> libraries;
    dl_iterate_phdr(
        [](dl_phdr_info* object, std::size_t /*size*/, void* found) {
            if (std::strchr(object->dlpi_name, '/') != nullptr) {
                static_cast<std::vector<Library>*>(found)->push_back(
                    {object->dlpi_name, object->dlpi_addr == getauxval(AT_BASE)});
            }
            return 0;
        },
        &libraries);
    return libraries;
}

}  // namespace

std::optional<std::string> find_kernel_image() {
    if (!variable("CBSIM_KERNEL").empty()) {
        return variable("CBSIM_KERNEL");
    }
    const auto cached = newest_in({cache_folder()});
    return cached ? cached : newest_in({"/boot/"});
}

std::string locate_kernel(const std::string& path_or_version) {
    const std::string& name = path_or_version;
    const bool is_version =
        !name.empty() && name.find_first_not_of("0123456789.") == std::string::npos;
    if (access(name.c_str(), F_OK) == 0 || (!is_version && name != "newest")) {
        return name;
    }
    std::vector<std::string> folders{cache_folder(), "/boot/"};
    for (const std::string& folder : list_folder(cache_folder())) {
        folders.push_back(cache_folder() + folder + '/');
    }
    if (const auto found = newest_in(folders, is_version ? name : "")) {
        return *found;
    }
    throw Refusal{fmt::format(
        "no kernel {0} is in {1} or /boot; `./dev kernel {0}` fetches Debian's, or give a path",
        name, printable(cache_folder()))};
}

// Documentation/arch/x86/boot.rst: "HdrS" is at 0x202, and 0x20E points at the version, less 0x200.
std::string release_of_image(const std::string& path) {
    const std::string head = read_bytes(path, 0x10200);
    if (head.size() > 0x210 && head.compare(0x202, 4, "HdrS") == 0) {
        const std::size_t at = 0x200U + static_cast<unsigned char>(head[0x20E]) +
                               0x100U * static_cast<unsigned char>(head[0x20F]);
        const std::string version = at < head.size() ? &head[at] : "unknown";
        return version.substr(0, version.find(' '));
    }
    throw InputError{printable(path) +
                     ": is not an x86 kernel; give a bzImage, such as /boot/vmlinuz-" +
                     kernel_release()};
}

void write_initramfs(const ScratchFile& file, const std::string& scenario) {
    Archive archive{file};
    archive.add_file("/init", read_bytes("/proc/self/exe"));
    for (const Library& library : loaded_libraries()) {
        archive.add_file(library.is_loader ? library.path
                                           : "/lib" + library.path.substr(library.path.rfind('/')),
                         read_bytes(library.path));
    }
    archive.add_file("/scenario.json", scenario);
    archive.close();
}

}  // namespace cbsim::real
