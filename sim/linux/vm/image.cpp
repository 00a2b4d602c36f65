#include "cbsim/sim/linux/vm/image.hpp"

#include "cbsim/core/model/error.hpp"
#include "cbsim/core/model/text.hpp"
#include "cbsim/sim/linux/machine.hpp"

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
    const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
    if (file.get() < 0) {
        throw InputError{printable(path) + ": cannot be read: " + describe_errno(errno)};
    }
    std::string bytes;
    file.read_available(bytes, most);
    return bytes;
}

std::optional<std::string> newest_in(const std::string& folder) {
    std::vector<std::string> names = list_folder(folder);
    std::erase_if(names, [&](const std::string& name) {
        return !name.starts_with("vmlinuz-") || access((folder + name).c_str(), R_OK) != 0;
    });
    const auto newest =
        std::ranges::max_element(names, [](const std::string& a, const std::string& b) {
            return strverscmp(a.c_str(), b.c_str()) < 0;
        });
    return newest == names.end() ? std::nullopt : std::optional{folder + *newest};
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
    const auto variable = [](const char* name) {
        return std::string{std::getenv(name) != nullptr ? std::getenv(name) : ""};
    };
    if (!variable("CBSIM_KERNEL").empty()) {
        return variable("CBSIM_KERNEL");
    }
    const std::string cache = variable("XDG_CACHE_HOME").empty() ? variable("HOME") + "/.cache"
                                                                 : variable("XDG_CACHE_HOME");
    const auto cached = newest_in(cache + "/cbsim/");
    return cached ? cached : newest_in("/boot/");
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
