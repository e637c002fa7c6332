#include "tests/unit/support_definitions.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/buffer.h"

struct definitions *definitions_try(const char *bytes, size_t size, const char **errors)
{
    static struct buffer shortened;
    char path[] = "/tmp/frontal-test-XXXXXX", *printed = NULL;
    size_t length = 0;
    int fd = mkstemp(path);
    assert_int_equal(write(fd, bytes, size), size);
    close(fd);

    FILE *stream = open_memstream(&printed, &length);
    struct definitions *definitions = definitions_load(path, stream);
    fclose(stream);
    unlink(path);

    shortened.length = 0;
    for (const char *at = printed; *at;) {
        bool is_path = strncmp(at, path, strlen(path)) == 0;
        buffer_add(&shortened, is_path ? "F" : at, 1);
        at += is_path ? strlen(path) : 1;
    }
    free(printed);
    *errors = buffer_text(&shortened);
    return definitions;
}

struct definitions *definitions_from(const char *yaml)
{
    const char *errors;
    struct definitions *definitions = definitions_try(yaml, strlen(yaml), &errors);
    assert_string_equal(errors, "");
    return definitions;
}
