/* Where `probe` reads: a head that the running frontal knows, or any head, directly. */
#ifndef HMI_CTL_PROBE_SOURCE_H
#define HMI_CTL_PROBE_SOURCE_H

#include "common/definitions/definitions.h"
#include "hmi/ctl/command.h"

struct source;

enum source_result {
    SOURCE_READ,
    SOURCE_REFUSED, /* the head answers, but not for these addresses */
    SOURCE_FAILED,
};

/* From the command's argument or its options. */
enum exit_status source_open(const struct invocation *invocation, struct source **source,
                             struct error *error);
void source_close(struct source *source);

/* `data` receives the bytes as on the wire. */
enum source_result source_read(struct source *source, enum table table, int address, int count,
                               uint8_t *data, struct error *error);

#endif
