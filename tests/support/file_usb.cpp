// Preloaded in the place of libusb: a bus with one HackRF or one RTL-SDR, as USB_RADIO says.
// Samples go to or come from the file USB_AIR, a transfer at a time, at USB_RATE samples a second.
// A transfer that is cancelled never happened.
#include <libusb-1.0/libusb.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <list>
#include <mutex>
#include <string>
#include <thread>

namespace {

using Clock = std::chrono::steady_clock;

struct Pending {
    libusb_transfer* transfer;
    Clock::time_point due;
    bool is_cancelled;
};

std::mutex guard;
std::list<Pending> pending;
FILE* air;
char token;

template <typename Opaque>
Opaque* opaque() { return reinterpret_cast<Opaque*>(&token); }

bool is_hackrf() { return std::string(std::getenv("USB_RADIO")) == "hackrf"; }

bool is_inward(const libusb_transfer* transfer) { return transfer->endpoint & LIBUSB_ENDPOINT_IN; }

void move_samples(libusb_transfer* transfer) {
    if (!air) air = std::fopen(std::getenv("USB_AIR"), is_inward(transfer) ? "rb" : "wb");
    if (is_inward(transfer)) {
        std::memset(transfer->buffer, is_hackrf() ? 0 : 128, transfer->length);
        if (!std::fread(transfer->buffer, 1, transfer->length, air)) std::clearerr(air);
    } else {
        std::fwrite(transfer->buffer, 1, transfer->length, air);
        std::fflush(air);
    }
    transfer->actual_length = transfer->length;
}

libusb_transfer* next_finished() {
    std::lock_guard<std::mutex> lock(guard);
    const auto now = Clock::now();
    const auto found = std::find_if(pending.begin(), pending.end(),
                                    [now](const Pending& p) { return p.is_cancelled || p.due <= now; });
    if (found == pending.end()) return nullptr;
    libusb_transfer* transfer = found->transfer;
    transfer->status = found->is_cancelled ? LIBUSB_TRANSFER_CANCELLED : LIBUSB_TRANSFER_COMPLETED;
    if (!found->is_cancelled) move_samples(transfer);
    pending.erase(found);
    return transfer;
}

}  // namespace

#define ANSWER(name, value, ...) int libusb_##name(__VA_ARGS__) { return value; }

extern "C" {

ANSWER(set_configuration, 0, libusb_device_handle*, int)
ANSWER(kernel_driver_active, 0, libusb_device_handle*, int)
ANSWER(claim_interface, 0, libusb_device_handle*, int)
ANSWER(release_interface, 0, libusb_device_handle*, int)
ANSWER(reset_device, 0, libusb_device_handle*)

int libusb_init(libusb_context** context) {
    if (context) *context = opaque<libusb_context>();
    return 0;
}
void libusb_exit(libusb_context*) {}
void libusb_close(libusb_device_handle*) {}
void libusb_free_device_list(libusb_device**, int) {}
void libusb_free_config_descriptor(libusb_config_descriptor*) {}
void libusb_interrupt_event_handler(libusb_context*) {}
unsigned char* libusb_dev_mem_alloc(libusb_device_handle*, size_t) { return nullptr; }
libusb_device* libusb_get_device(libusb_device_handle*) { return opaque<libusb_device>(); }

ssize_t libusb_get_device_list(libusb_context*, libusb_device*** list) {
    static libusb_device* devices[] = {opaque<libusb_device>(), nullptr};
    *list = devices;
    return 1;
}

int libusb_get_device_descriptor(libusb_device*, libusb_device_descriptor* descriptor) {
    *descriptor = {};
    descriptor->idVendor = is_hackrf() ? 0x1d50 : 0x0bda;
    descriptor->idProduct = is_hackrf() ? 0x6089 : 0x2838;
    descriptor->bcdDevice = 0x0106;
    descriptor->iSerialNumber = 3;
    return 0;
}

int libusb_get_active_config_descriptor(libusb_device*, libusb_config_descriptor** descriptor) {
    static libusb_config_descriptor no_interfaces{};
    *descriptor = &no_interfaces;
    return 0;
}

int libusb_get_configuration(libusb_device_handle*, int* configuration) { return !(*configuration = 1); }

int libusb_get_string_descriptor_ascii(libusb_device_handle*, uint8_t, unsigned char* text, int room) {
    return std::snprintf(reinterpret_cast<char*>(text), room, "%032d", 0);
}

int libusb_open(libusb_device*, libusb_device_handle** handle) {
    *handle = opaque<libusb_device_handle>();
    return 0;
}

libusb_device_handle* libusb_open_device_with_vid_pid(libusb_context*, uint16_t, uint16_t) {
    return opaque<libusb_device_handle>();
}

int libusb_control_transfer(libusb_device_handle*, uint8_t type, uint8_t, uint16_t, uint16_t,
                            unsigned char* data, uint16_t length, unsigned) {
    if (type & LIBUSB_ENDPOINT_IN && length) {
        // A HackRF acknowledges with a byte of 1. An R820T tuner's first register is 0x69, and
        // ones in the others say that it has locked.
        std::memset(data, is_hackrf() ? length == 1 : 0xff, length);
        if (!is_hackrf()) data[0] = 0x69;
    }
    return length;
}

int libusb_bulk_transfer(libusb_device_handle*, unsigned char, unsigned char*, int length, int* done, unsigned) {
    *done = length;
    return 0;
}

libusb_transfer* libusb_alloc_transfer(int) {
    return static_cast<libusb_transfer*>(std::calloc(1, sizeof(libusb_transfer)));
}
void libusb_free_transfer(libusb_transfer* transfer) { std::free(transfer); }

int libusb_submit_transfer(libusb_transfer* transfer) {
    std::lock_guard<std::mutex> lock(guard);
    const std::chrono::duration<double> lasts(transfer->length / 2 / std::atof(std::getenv("USB_RATE")));
    const auto begins = pending.empty() ? Clock::now() : pending.back().due;
    pending.push_back({transfer, begins + std::chrono::duration_cast<Clock::duration>(lasts), false});
    return 0;
}

int libusb_cancel_transfer(libusb_transfer* transfer) {
    std::lock_guard<std::mutex> lock(guard);
    for (Pending& p : pending)
        if (p.transfer == transfer && !p.is_cancelled) return !(p.is_cancelled = true);
    return LIBUSB_ERROR_NOT_FOUND;
}

int libusb_handle_events_timeout(libusb_context*, timeval*) {
    if (libusb_transfer* transfer = next_finished()) transfer->callback(transfer);
    else std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return 0;
}

int libusb_handle_events_timeout_completed(libusb_context* context, timeval* timeout, int*) {
    return libusb_handle_events_timeout(context, timeout);
}

}
