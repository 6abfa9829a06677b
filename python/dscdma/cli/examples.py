"""Every command, with the examples that end its --help. The tests run them, in this order."""

EXAMPLES = {
    "demo": ["dscdma demo", "dscdma demo --scenario near-far --headless"],
    "simulate": [
        "dscdma simulate near-far",
        "dscdma simulate static --runs 20 --sweep snr_db=0,5,10 --plot ber.png",
    ],
    "reproduce": ["dscdma reproduce --out figures"],
    "play": [
        "dscdma play tour --out tour.cf32",
        "dscdma play air --repeat --device driver=hackrf --frequency 915M",
    ],
    "watch": [
        "dscdma watch tour tour.cf32",
        "dscdma watch air --device driver=rtlsdr --frequency 915M --gain 20",
    ],
    "acquire": ["dscdma acquire tour.cf32 --rate 2M --codes gold5"],
    "track": ["dscdma track tour.cf32 --rate 2M --code gold5:3 --out symbols.cf32"],
    "tx": [
        "echo hello | dscdma tx - --code gold5:3 --fec --out packets.cf32",
        "dscdma tx - --code gold5:3 --fec --device driver=hackrf --frequency 915M",
    ],
    "rx": [
        "dscdma rx packets.cf32 --code gold5:3",
        "dscdma rx --code gold5 --json --device driver=rtlsdr --frequency 915M",
    ],
    "wifi": [
        "dscdma wifi capture.cs8 --rate 20M --pcap frames.pcap",
        "dscdma wifi --device driver=hackrf --wifi-channel 6 --gain 30",
    ],
    "bench": ["dscdma bench --repeats 3"],
    "doctor": ["dscdma doctor"],
    "register": ["dscdma register", "dscdma register --undo"],
}
