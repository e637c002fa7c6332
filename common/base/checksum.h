#ifndef COMMON_BASE_CHECKSUM_H
#define COMMON_BASE_CHECKSUM_H

#include <stddef.h>
#include <stdint.h>

/* CRC-32 as in zlib. Start with 0; pass a result back in to go on with more bytes. */
uint32_t checksum_crc32(uint32_t crc, const void *bytes, size_t size);

/* The CRC of Modbus RTU, sent low byte first. Over a frame and its CRC it is 0. */
uint16_t checksum_modbus(const uint8_t *bytes, size_t size);

#endif
