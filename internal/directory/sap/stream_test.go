package sap

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"
)

var (
	start  = time.Unix(1_800_000_000, 0)
	device = netip.MustParseAddr("10.0.0.9")
	other  = netip.MustParseAddr("10.0.0.66")
)

// Packet headers, spelt out so that the tests do not lean on marshal.
const (
	announce   = "\x20\x00"
	compressed = "\x21\x00"
	deletion   = "\x24\x00"
	typed      = "application/sdp\x00"
)

func raw(kind string, hash uint16, payload string) []byte {
	return append([]byte(kind), append([]byte{byte(hash >> 8), byte(hash), 10, 0, 0, 9}, payload...)...)
}

func describe(origin, title string, port int) string {
	return fmt.Sprintf("v=0\r\no=%s IN IP4 10.0.0.9\r\ns=%s\r\nc=IN IP4 239.1.1.1\r\nm=audio %d RTP/AVP 0\r\n", origin, title, port)
}

func deflate(text string) string {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	w.Write([]byte(text))
	w.Close()
	return packed.String()
}

func titles(d *Directory, now time.Time) string {
	var list []string
	for _, e := range d.Entries(now) {
		list = append(list, e.Description.Title)
	}
	return strings.Join(list, ",")
}

func TestPacketForms(t *testing.T) {
	text := describe("- 1 1", "A", 5004)
	for name, c := range map[string]struct {
		packet []byte
		want   string
	}{
		"typed":              {raw(announce, 1, typed+text), "A"},
		"untyped":            {raw(announce, 1, text), "A"},
		"ends in NUL":        {raw(announce, 1, text+"\x00"), "A"},
		"compressed":         {raw(compressed, 1, deflate(typed+text)), "A"},
		"type left outside":  {raw(compressed, 1, typed+deflate(text)), "A"},
		"PGP signature":      {raw("\x20\x02", 1, "\x20pgp sig"+typed+text), "A"},
		"IPv6 source":        {raw("\x30\x00", 1, strings.Repeat("\x01", 12)+text), "A"},
		"Latin-1 title":      {raw(announce, 1, describe("- 1 1", "caf\xe9", 5004)), "café"},
		"encrypted":          {raw("\x22\x00", 1, text), ""},
		"version 2":          {raw("\x40\x00", 1, text), ""},
		"another type":       {raw(announce, 1, "text/html\x00"+text), ""},
		"cut in the header":  {[]byte("\x20\x00\x00\x01\x0a"), ""},
		"auth past the end":  {raw("\x20\xff", 1, text), ""},
		"oversized":          {raw(announce, 1, text+strings.Repeat("\n", MaxPayload)), ""},
		"decompression bomb": {raw(compressed, 1, deflate(text+strings.Repeat("\n", 20<<20))), ""},
	} {
		var d Directory
		d.Receive(start, device, c.packet)
		if titles(&d, start) != c.want {
			t.Errorf("%s: listed %q, want %q", name, titles(&d, start), c.want)
		}
	}
}

func TestEditsAndDeletions(t *testing.T) {
	const deskOrigin, ffmpegOrigin = "o=- 7 2 IN IP4 10.0.0.9\r\n", "o=- 0 0 IN IP4 10.0.0.9\r\n"
	var d Directory
	for _, step := range []struct {
		what   string
		from   netip.Addr
		packet []byte
		want   string
	}{
		{"first", device, raw(announce, 1, describe("- 7 1", "Desk", 5000)), "Desk"},
		{"edit of title and port", device, raw(announce, 2, describe("- 7 2", "Desk2", 5002)), "Desk2"},
		{"edit that keeps its version", device, raw(announce, 3, describe("- 7 2", "Desk3", 5002)), "Desk3"},
		{"late deletion of the old version", device, raw(deletion, 1, "o=- 7 1 IN IP4 10.0.0.9\r\n"), "Desk3"},
		{"deletion by another host", other, raw(deletion, 3, deskOrigin), "Desk3"},
		{"deletion", device, raw(deletion, 3, typed+deskOrigin), ""},
		{"ffmpeg", device, raw(announce, 4, describe("- 0 0", "A", 6000)), "A"},
		{"second ffmpeg", device, raw(announce, 5, describe("- 0 0", "B", 6002)), "A,B"},
		{"third ffmpeg", device, raw(announce, 6, describe("- 0 0", "C", 6004)), "A,B,C"},
		{"ffmpeg on another host", other, raw(announce, 4, describe("- 0 0", "D", 6000)), "A,B,C,D"},
		{"restarted with a new hash", device, raw(announce, 9, describe("- 0 0", "A", 6000)), "A,B,C,D"},
		{"deletion with the whole SDP", device, raw(deletion, 9, typed+describe("- 0 0", "A", 6000)), "B,C,D"},
		{"deletion by hash", device, raw(deletion, 5, ffmpegOrigin), "C,D"},
		{"the same again", device, raw(deletion, 5, ffmpegOrigin), "C,D"},
	} {
		d.Receive(start, step.from, step.packet)
		if titles(&d, start) != step.want {
			t.Fatalf("%s: listed %q, want %q", step.what, titles(&d, start), step.want)
		}
	}
}

func TestStreamsRunOut(t *testing.T) {
	var d Directory
	d.Receive(start, device, raw(announce, 1, describe("- 1 1", "once", 5000)))
	for _, at := range []time.Duration{0, 30 * time.Second} {
		d.Receive(start.Add(at), device, raw(announce, 2, describe("- 2 1", "often", 5002)))
	}
	for _, c := range []struct {
		at   time.Duration
		want string
	}{{5 * time.Minute, "often,once"}, {6 * time.Minute, "once"}, {61 * time.Minute, ""}} {
		if got := titles(&d, start.Add(c.at)); got != c.want {
			t.Errorf("after %v: %q, want %q", c.at, got, c.want)
		}
	}
}

func TestFloodDisplacesNothing(t *testing.T) {
	var d Directory
	flood := func(from netip.Addr) {
		for i := range 2 * maxPerSource {
			d.Receive(start, from, raw(announce, 1, describe(fmt.Sprintf("- %d 1", i), "junk", 5000)))
		}
	}
	flood(other)
	d.Receive(start, device, raw(announce, 1, describe("- 1 1", "Desk", 5000)))
	if n := len(d.Entries(start)); n != maxPerSource+1 {
		t.Errorf("%d entries after one source's flood", n)
	}
	for i := range 10 {
		flood(netip.AddrFrom4([4]byte{10, 6, 6, byte(i)}))
	}
	if entries := d.Entries(start); len(entries) != maxEntries || entries[0].Description.Title != "Desk" {
		t.Errorf("%d entries, first %q", len(entries), entries[0].Description.Title)
	}
}

func FuzzReceive(f *testing.F) {
	text := describe("- 1 1", "A", 5004)
	f.Add(raw(announce, 1, typed+text), raw(deletion, 1, text))
	f.Add(raw(compressed, 1, deflate(text)), newLAN(1, 0).join(0).Tick(start, device)[0])
	f.Fuzz(func(t *testing.T, first, second []byte) {
		var d Directory
		d.Receive(start, device, first)
		d.Receive(start, device, second)
		for _, e := range d.Entries(start) {
			if len(e.Description.Media) == 0 || e.Signed && e.Description.Title != "Stand-up" {
				t.Errorf("listed %+v", e.Description)
			}
		}
		if left := d.Entries(start.Add(2 * maxLifetime)); len(left) > 0 {
			t.Errorf("never runs out: %+v", left)
		}
	})
}
