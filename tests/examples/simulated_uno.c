// Runs firmware on a simulated ATmega328P, cycle by cycle, and prints what its UART sends.
// Usage: simulated_uno FIRMWARE.elf MILLISECONDS
// Input N sees a sawtooth that climbs from 500 + 1000 N mV by 10 mV a millisecond, and falls back every 50 ms.
#include <avr_adc.h>
#include <sim_avr.h>
#include <sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { TIFR1 = 0x36, OCF1B = 4, UCSR0A = 0xC0, UDRE0 = 32, UBRR0L = 0xC4, UDR0 = 0xC6 };

static avr_cycle_count_t idle_at;

// The library's UART has an eleventh bit and no buffer, so it is slower than the real one. This follows the data sheet.
static unsigned byte_cycles(avr_t *avr) { return 10 * 16 * (avr->data[UBRR0L] + 1); }

static uint8_t uart_status(avr_t *avr, avr_io_addr_t address, void *unused) {
  return idle_at <= avr->cycle + byte_cycles(avr) ? UDRE0 : 0;
}

static void uart_write(avr_t *avr, avr_io_addr_t address, uint8_t byte, void *wire) {
  if (!uart_status(avr, address, NULL)) return;
  idle_at = (idle_at > avr->cycle ? idle_at : avr->cycle) + byte_cycles(avr);
  fputc(byte, wire);
}

static void convert(avr_t *avr) {
  for (int input = 0; input < 4; input++)
    avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, input), 500 + 1000 * input + avr->cycle / 1600 % 500);
  avr_raise_irq(avr_io_getirq(avr, AVR_IOCTL_ADC_GETIRQ, ADC_IRQ_IN_TRIGGER), 1);
}

int main(int count, char **arguments) {
  FILE *wire = fdopen(dup(1), "wb");
  dup2(2, 1);  // The library prints notes.
  elf_firmware_t firmware = {0};
  if (count != 3 || elf_read_firmware(arguments[1], &firmware)) return 2;
  avr_t *avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  avr_load_firmware(avr, &firmware);
  avr->frequency = 16000000;
  avr->vcc = avr->avcc = avr->aref = 5000;
  avr->io[AVR_DATA_TO_IO(UCSR0A)].r.c = uart_status;
  avr->io[AVR_DATA_TO_IO(UDR0)].w.c = uart_write;
  avr->io[AVR_DATA_TO_IO(UDR0)].w.param = wire;
  const avr_cycle_count_t end = 16000ULL * atoi(arguments[2]);
  for (int matched = 0; avr->cycle < end; matched = avr->data[TIFR1] & OCF1B) {
    if (avr_run(avr) == cpu_Crashed) return 1;
    // The library also leaves out that the rise of this flag starts a conversion.
    if (!matched && avr->data[TIFR1] & OCF1B) convert(avr);
  }
  return fclose(wire);
}
