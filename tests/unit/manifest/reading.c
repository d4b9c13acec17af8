#include "tests/unit/manifest/reading.h"

#include "base/text.h"

Manifest *read_bytes(const char *bytes, size_t size, const ManifestOptions *options) {
    Manifest *manifest = NULL;

    cr_assert_eq(manifest_parse((const uint8_t *)bytes, size, "m.xml", options, &manifest, NULL), 0);
    return manifest;
}

Manifest *read_valid(const char *text) {
    Manifest *manifest = read_bytes(text, strlen(text), NULL);

    cr_assert_eq(manifest->errors.count, 0, "%s", manifest->errors.count ? manifest->errors.lines[0] : "");
    return manifest;
}

void assert_only(const Diagnostics *diagnostics, unsigned line, const char *words) {
    AM_AUTO(char) all = diagnostics_join(diagnostics);
    AM_AUTO(char) place = text_format("m.xml:%u: ", line);

    cr_assert(diagnostics->count == 1 && text_skip_prefix(all, place) && strstr(all, words), "wanted %s%s, got: %s",
              place, words, all);
}

void assert_error(const char *text, unsigned line, const char *words) {
    AM_AUTO(Manifest) manifest = read_bytes(text, strlen(text), NULL);

    assert_only(&manifest->errors, line, words);
}

void assert_warning(const char *text, unsigned line, const char *words) {
    AM_AUTO(Manifest) manifest = read_valid(text);

    assert_only(&manifest->warnings, line, words);
}
