// Samples A0, A1, ... on a hardware timer, and sends them in myotick's framed format.
// For the Arduino Uno R3 and the classic Nano (ATmega328P at 16 MHz). Then run:
//
//     myotick check --source "serial:/dev/ttyACM0?format=framed"

#include "frame.h"

#ifndef CHANNEL_COUNT
#define CHANNEL_COUNT 4
#endif
#ifndef SAMPLE_RATE_HZ
#define SAMPLE_RATE_HZ 2000  // Up to 10000 with four channels.
#endif

#ifndef __AVR_ATmega328P__
#error "This sketch sets the ATmega328P's registers. On another board, use frame.h with that board's timer."
#endif

constexpr uint32_t BAUD = 1000000;
constexpr uint32_t CONVERSIONS_HZ = uint32_t(CHANNEL_COUNT) * SAMPLE_RATE_HZ;
constexpr uint8_t ROWS = SAMPLE_RATE_HZ < 1000 ? 1 : SAMPLE_RATE_HZ / 500;  // 2 ms a frame
constexpr uint8_t VALUES = CHANNEL_COUNT * ROWS;
constexpr uint8_t SLOTS = 3;

// Serial.write() takes an interrupt for every byte, which is too slow for this baud rate.
struct Uart {
  __attribute__((always_inline)) static void write(uint8_t part) {
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = part;
  }
};

const FrameWriter<Uart, CHANNEL_COUNT, ROWS, 10, SAMPLE_RATE_HZ> writer;

static_assert(CHANNEL_COUNT <= 6, "The board has six analog inputs.");
static_assert(CONVERSIONS_HZ <= 40000, "Channels times rate must be at most 40000.");
static_assert(F_CPU % CONVERSIONS_HZ == 0 && F_CPU / CONVERSIONS_HZ <= 65536,
              "The timer cannot make this rate exactly. Channels times rate must divide 16 million, and exceed 244.");
static_assert(10UL * writer.BYTES * SAMPLE_RATE_HZ / ROWS <= BAUD * 9 / 10, "This is more than the port can carry.");

volatile uint16_t slots[SLOTS][VALUES];
volatile uint8_t framesTaken;  // It wraps, and one byte is read without stopping interrupts.

ISR(ADC_vect) {
  static volatile uint16_t *next = slots[0];
  static uint8_t left = VALUES;
  TIFR1 = _BV(OCF1B);  // The next conversion starts only when this flag rises again.
  volatile uint16_t *place = next;
  *place++ = ADC;
  const uint8_t input = ADMUX + 1;
  ADMUX = input == _BV(REFS0) + CHANNEL_COUNT ? _BV(REFS0) : input;
  if (--left == 0) {
    left = VALUES;
    framesTaken++;
    if (place == slots[SLOTS - 1] + VALUES) place = slots[0];
  }
  next = place;
}

// The slowest converter clock, and so the most exact, at which a conversion leaves time for the interrupt.
constexpr uint8_t adcPrescaler(uint8_t power = 7) {
  return (15UL << power) + 100 <= F_CPU / CONVERSIONS_HZ ? power : adcPrescaler(power - 1);
}

void setup() {
  TIMSK0 = 0;  // The interrupt behind millis() would delay ours.
  UBRR0 = F_CPU / 16 / BAUD - 1;
  UCSR0A = 0;
  UCSR0B = _BV(TXEN0);

  DIDR0 = _BV(CHANNEL_COUNT) - 1;
  ADMUX = _BV(REFS0);  // A0, against the supply, which cancels the drift of ratiometric sensors.
  ADCSRA = _BV(ADEN) | _BV(ADSC) | adcPrescaler();  // The first conversion takes twice as long, so spend it now.
  loop_until_bit_is_clear(ADCSRA, ADSC);
  ADCSRB = _BV(ADTS2) | _BV(ADTS0);  // From here on Timer 1 starts each one, so software adds no jitter.
  ADCSRA = _BV(ADEN) | _BV(ADATE) | _BV(ADIF) | _BV(ADIE) | adcPrescaler();

  TCCR1B = TCCR1A = 0;
  TCNT1 = 0;
  OCR1A = OCR1B = F_CPU / CONVERSIONS_HZ - 1;
  TIFR1 = _BV(OCF1B);
  TCCR1B = _BV(WGM12) | _BV(CS10);
}

void loop() {
  static uint8_t framesDone, slot;
  static uint32_t first;
  const uint8_t waiting = framesTaken - framesDone;
  if (waiting == 0) return;
  // If other code held this loop up, an old slot may be overwritten as it is sent. Skip it; the counter tells myotick.
  if (waiting == 1) writer.send(first, slots[slot]);
  framesDone++;
  first += ROWS;
  if (++slot == SLOTS) slot = 0;
}
