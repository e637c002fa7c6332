/* Exports one device: from the archive, through any summary, to the output, then any cursor. */
#ifndef HMI_CTL_EXPORT_TRANSFER_H
#define HMI_CTL_EXPORT_TRANSFER_H

#include "hmi/ctl/export/request.h"

/* Damage is reported on stderr and makes it fail, once all the rest has been exported. */
bool transfer_run(const struct export_request *request, const char *data_folder,
                  const char *cursor_folder, const char *device, struct error *error);

#endif
