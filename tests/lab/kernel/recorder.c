// SPDX-License-Identifier: MIT OR GPL-2.0
/*
 * A Pi's header with nothing but a logic analyser on it: three SPI buses and a GPIO chip, whose
 * traffic goes into one log in the order in which it happened. `primux replay` reads that log.
 *
 *   <ns> G <line> <level>
 *   <ns> S <bus>.<chip select> <Hz> <mode> <bytes in hex>
 *   <ns> V <width> <height> <XRGB8888 rows in hex>
 *
 * In /sys/kernel/debug/recorder:
 *   log        the text
 *   length     its length; write 0 to start afresh
 *   lost       records that did not fit
 *   transfers0 how many transfers bus 0 has made; likewise for the others
 *   levels     the GPIO lines, a bit each
 *   scanout    write 1 to have each flip of vkms recorded
 *   vc4        write 1 to have vkms refuse the modes that a Pi 4's HDMI cannot run
 *
 * It lives as long as the guest does, so it never cleans up.
 */
#include <linux/debugfs.h>
#include <linux/delay.h>
#include <linux/gpio/driver.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>
#include <linux/vmalloc.h>

#include "recorder.h"

#define LOG_BYTES (128 << 20)
#define HEAD_BYTES 80
#define BUSES 3
#define LINES 54

static struct debugfs_blob_wrapper text;
static DEFINE_SPINLOCK(text_lock);
static u32 lost, transfers[BUSES];
static bool scanout;
static DECLARE_BITMAP(levels, LINES);

bool recorder_vc4;
EXPORT_SYMBOL_GPL(recorder_vc4);

/* Adds a line: the time, a heading, and `rows` runs of `bytes` bytes that lie `pitch` apart. */
static __printf(5, 6) void record(const u8 *data, size_t bytes, size_t rows, size_t pitch,
				  const char *heading, ...)
{
	va_list args;
	char *end;

	/* Flips are recorded from the vblank interrupt. */
	guard(spinlock_irqsave)(&text_lock);
	if (text.size + HEAD_BYTES + 2 * bytes * rows > LOG_BYTES) {
		lost++;
		return;
	}
	end = text.data + text.size;
	end += sprintf(end, "%llu ", ktime_get_ns());
	va_start(args, heading);
	end += vsprintf(end, heading, args);
	va_end(args);
	for (size_t row = 0; row < rows; row++)
		end = bin2hex(end, data + row * pitch, bytes);
	*end++ = '\n';
	text.size = end - (char *)text.data;
}

void recorder_flip(const void *pixels, unsigned int width, unsigned int height, unsigned int pitch)
{
	if (scanout)
		record(pixels, 4 * width, height, pitch, "V %u %u ", width, height);
}
EXPORT_SYMBOL_GPL(recorder_flip);

static int transfer(struct spi_controller *bus, struct spi_device *device, struct spi_transfer *t)
{
	if (t->tx_buf)
		record(t->tx_buf, t->len, 1, 0, "S %d.%u %u %lu ", bus->bus_num,
		       spi_get_chipselect(device, 0), t->speed_hz, device->mode & SPI_MODE_X_MASK);
	if (t->rx_buf)
		memset(t->rx_buf, 0, t->len);
	transfers[bus->bus_num]++;
	/* The record has the time of the first bit, and the call lasts until the last. */
	fsleep(DIV_ROUND_UP_ULL(8ULL * USEC_PER_SEC * t->len, t->speed_hz));
	return 0;
}

static int add_bus(struct device *parent, int number, struct dentry *directory)
{
	/* spidev binds only to the parts in its table; this is one of them. */
	struct spi_board_info part = { .modalias = "dh2228fv", .max_speed_hz = 125000000 };
	struct spi_controller *bus = spi_alloc_host(parent, 0);
	char name[16];

	if (!bus)
		return -ENOMEM;
	bus->bus_num = number;
	bus->num_chipselect = 2;
	bus->mode_bits = SPI_MODE_X_MASK | SPI_CS_HIGH | SPI_NO_CS;
	bus->bits_per_word_mask = SPI_BPW_MASK(8);
	bus->transfer_one = transfer;
	if (spi_register_controller(bus))
		return -ENODEV;
	for (; part.chip_select < bus->num_chipselect; part.chip_select++)
		if (!spi_new_device(bus, &part))
			return -ENODEV;
	sprintf(name, "transfers%d", number);
	debugfs_create_u32(name, 0444, directory, &transfers[number]);
	return 0;
}

static void set_line(struct gpio_chip *chip, unsigned int line, int level)
{
	assign_bit(line, levels, level);
	record(NULL, 0, 0, 0, "G %u %d", line, level != 0);
}

static int get_line(struct gpio_chip *chip, unsigned int line)
{
	return test_bit(line, levels);
}

static int make_output(struct gpio_chip *chip, unsigned int line, int level)
{
	set_line(chip, line, level);
	return 0;
}

static int make_input(struct gpio_chip *chip, unsigned int line)
{
	return 0;
}

static struct gpio_chip header = {
	.owner = THIS_MODULE,
	.label = "pinctrl-bcm2711",
	.base = -1,
	.ngpio = LINES,
	.get = get_line,
	.set = set_line,
	.direction_input = make_input,
	.direction_output = make_output,
};

static int __init start(void)
{
	struct platform_device *board = platform_device_register_simple("recorder", -1, NULL, 0);
	struct dentry *directory = debugfs_create_dir("recorder", NULL);
	int error;

	text.data = vmalloc(LOG_BYTES);
	if (IS_ERR(board) || !text.data)
		return -ENOMEM;
	debugfs_create_blob("log", 0444, directory, &text);
	debugfs_create_ulong("length", 0644, directory, &text.size);
	debugfs_create_u32("lost", 0644, directory, &lost);
	debugfs_create_ulong("levels", 0444, directory, levels);
	debugfs_create_bool("scanout", 0644, directory, &scanout);
	debugfs_create_bool("vc4", 0644, directory, &recorder_vc4);

	header.parent = &board->dev;
	error = gpiochip_add_data(&header, NULL);
	for (int number = 0; number < BUSES && !error; number++)
		error = add_bus(&board->dev, number, directory);
	return error;
}
module_init(start);

MODULE_DESCRIPTION("Records SPI, GPIO and scan-out for primux's kernel lab");
MODULE_LICENSE("Dual MIT/GPL");
