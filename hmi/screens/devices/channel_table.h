/* A device's channels as a table: value, quality, bar and sparkline. */
#ifndef HMI_SCREENS_DEVICES_CHANNEL_TABLE_H
#define HMI_SCREENS_DEVICES_CHANNEL_TABLE_H

#include "hmi/screens/devices/device_values.h"
#include "hmi/screens/widgets/table.h"

struct channel_table;

struct channel_table *channel_table_create(void);
void channel_table_destroy(struct channel_table *channels);

/* Shows these values from now on, or no row for NULL. */
void channel_table_fill(struct channel_table *channels, const struct device_values *values);

/* Fits the columns to the values just read and to this width, and updates the table. */
void channel_table_update(struct channel_table *channels, int width);

/* Appends the scale of the channel's sparkline, if it shows one. */
void channel_table_add_scale(struct buffer *out, const struct channel_table *channels,
                             size_t channel);

/* Its items are the channels. */
struct table *channel_table_rows(struct channel_table *channels);

#endif
