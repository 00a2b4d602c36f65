#include "cbsim/sim/linux/host/kernel_version.hpp"

#include "cbsim/sim/linux/host/profile.hpp"
#include "support/catch.hpp"

namespace cbsim::test {

using real::version_of;

TEST_CASE("a release's version has three parts, whatever follows them") {
    CHECK(version_of("6.12.43+deb13-amd64") == real::Version{6, 12, 43});
    CHECK(version_of("6.1.0-59-rt-amd64") == real::Version{6, 1, 0});
    CHECK(version_of("6.17-rc1.5") == real::Version{6, 17, 0});
    CHECK(version_of("unknown") == real::Version{});
}

TEST_CASE("GRUB counts the fair server twice until 6.16.1 and 6.17") {
    const auto reclaiming = [](const char* release) {
        return real::settings_of_kernel(release).front().value;
    };
    for (const char* release : {"6.12.0", "6.12.122", "6.14.11", "6.15.11", "6.16.0"}) {
        CHECK(reclaiming(release) == "linux-6.12");
    }
    for (const char* release : {"6.11.9", "6.16.1", "6.17.0", "7.0.4"}) {
        CHECK(reclaiming(release) == "linux-6.18");
    }
}

TEST_CASE("reading the RT sysctl rebuilds root domains only where that change was taken") {
    for (const char* release : {"6.12.43", "6.15.11", "6.16.2", "6.17.0", "7.3.8"}) {
        CHECK(real::rt_sysctl_rebuilds_domains(version_of(release)));
    }
    for (const char* release : {"6.1.0-59", "6.12.42", "6.13.12", "6.14.11", "6.16.1"}) {
        CHECK_FALSE(real::rt_sysctl_may_rebuild_domains(version_of(release)));
    }
    CHECK_FALSE(real::rt_sysctl_rebuilds_domains(version_of("6.12.0-124.el10")));
    CHECK(real::rt_sysctl_may_rebuild_domains(version_of("6.12.0-124.el10")));
}

TEST_CASE("a rebuild counts schedutil's threads until 6.14.2") {
    CHECK(real::rebuild_miscounts_kernel_threads({6, 12, 122}));
    CHECK(real::rebuild_miscounts_kernel_threads({6, 14, 1}));
    CHECK_FALSE(real::rebuild_miscounts_kernel_threads({6, 14, 2}));
}

TEST_CASE("HRTICK_DL's default depends on the architecture") {
    CHECK(real::has_hrtick_dl_by_default({7, 1}, "x86_64"));
    CHECK_FALSE(real::has_hrtick_dl_by_default({7, 0, 13}, "x86_64"));
    CHECK_FALSE(real::has_hrtick_dl_by_default({7, 3, 8}, "aarch64"));
}

}  // namespace cbsim::test
