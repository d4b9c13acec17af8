#include "tests/integration/packages/tenant.h"

#include <fcntl.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "base/fd.h"

const char *tenant_build(Testbed *bed, const char *folder, int version, const char *manifest) {
    AM_AUTO(char) built =
        test_build_path(testbed_format(bed, "tests/integration/packages/.libs/libtenant%d.so", version));
    const char *path = testbed_path(bed, folder);
    AUTO_FD from = open(built, O_RDONLY | O_CLOEXEC);
    AUTO_FD to = open(testbed_write(bed, testbed_format(bed, "%s/libtenant.so.1", folder), ""), O_WRONLY | O_CLOEXEC);

    cr_assert_gt(sendfile(to, from, NULL, INT32_MAX), 0, "%s", built);
    cr_assert(symlink("libtenant.so.1", testbed_format(bed, "%s/libtenant.so", path)) == 0 || errno == EEXIST);
    testbed_write(bed, testbed_format(bed, "%s/manifest.xml", folder), manifest);
    return path;
}

void tenant_install(Testbed *bed, int version, const char *manifest) {
    AMCTL_OK(bed, "install", tenant_build(bed, "source", version, manifest));
}

const char *host_diary(Testbed *bed) {
    AUTO_FD fd = open(testbed_path(bed, "root/data/" HOST "/diary"), O_RDONLY | O_CLOEXEC);
    AM_AUTO(char) text = fd < 0 ? NULL : test_read_fd(fd);

    return testbed_format(bed, "%s", text ?: "");
}
