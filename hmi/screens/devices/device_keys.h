/* Keys that act on the device that a screen shows or has selected. */
#ifndef HMI_SCREENS_DEVICES_DEVICE_KEYS_H
#define HMI_SCREENS_DEVICES_DEVICE_KEYS_H

#include "hmi/screens/screen.h"

extern const struct binding device_key_open, device_key_start, device_key_stop;

#endif
