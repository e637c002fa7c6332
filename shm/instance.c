#include "shm/instance.h"

#include <ctype.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>

bool instance_set(struct instance *instance, const char *name, struct error *error)
{
    bool sound = *name && strlen(name) <= INSTANCE_LENGTH_MAX;
    for (const unsigned char *at = (const unsigned char *)name; *at; at++)
        sound &= *at >= 0x80 || isalnum(*at) || strchr("_-.", *at);
    if (!sound)
        return FAIL(
            error,
            "'%.120s' cannot name an instance: use up to %d letters, digits, '_', '-' or '.'", name,
            INSTANCE_LENGTH_MAX);

    snprintf(instance->name, sizeof instance->name, "%s", name);
    snprintf(instance->path, sizeof instance->path, "/frontal.%s", name);
    return true;
}

bool instance_is_held(int fd)
{
    struct flock lock = {.l_type = F_RDLCK};
    return fcntl(fd, F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
}
