/* What the command line asks of export, checked. */
#ifndef HMI_CTL_EXPORT_REQUEST_H
#define HMI_CTL_EXPORT_REQUEST_H

#include "hmi/ctl/command.h"
#include "hmi/ctl/export/summary.h"
#include "hmi/ctl/export/writer.h"

struct export_request {
    const char *device; /* NULL for all */
    int64_t from, to;
    struct name_list channels;   /* empty for all */
    struct summary_plan summary; /* its `every` is 0 for the vectors themselves */

    const struct export_format *format;
    struct export_style style;
    const char *output;  /* with its fields; NULL for stdout */
    int64_t output_time; /* what the fields show */
    const char *job;     /* of --since-last, or NULL */
};

/* `request` starts zeroed, and is to be freed even after a failure. */
bool export_request_read(struct export_request *request, const struct invocation *invocation,
                         struct error *error);
void export_request_free(struct export_request *request);

#endif
