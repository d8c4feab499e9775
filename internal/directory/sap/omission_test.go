package sap

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"
)

func TestOmissionsAreExplainedUntilTheyStop(t *testing.T) {
	text := describe("- 1 1", "A", 5004)
	signed := newLAN(1, 0).join(0).Tick(start, device)[0]
	for want, packet := range map[string][]byte{
		"it is encrypted":            raw("\x22\x00", 1, text),
		"cut short":                  raw("\x20\xff", 1, text),
		"compressed data is damaged": raw(compressed, 1, text),
		"the limit of 8 KiB":         raw(announce, 1, text+strings.Repeat("\n", MaxPayload)),
		`line 5: the port "70000"`:   raw(announce, 1, describe("- 1 1", "A", 70000)),
		`"A" has no RTP audio`:       raw(announce, 1, strings.Replace(text, "RTP/AVP 0", "udp mpeg", 1)),
		"signature is wrong":         append(signed, '\n'),
	} {
		var d Directory
		d.Receive(start, device, packet)
		d.Receive(start, device, packet)
		if got := d.Omissions(start); len(got) != 1 || !strings.Contains(got[0].Cause, want) || !strings.Contains(got[0].Cause, "10.0.0.9") {
			t.Errorf("got %v, want %s", got, want)
		}
		if got := d.Omissions(start.Add(omissionLifetime + time.Second)); got != nil {
			t.Errorf("still raised: %v", got)
		}
	}
}

func TestJunkDoesNotHideThatTheDirectoryIsFull(t *testing.T) {
	var d Directory
	for i := range 100 {
		d.Receive(start, netip.AddrFrom4([4]byte{10, 6, 6, byte(i)}), []byte("junk"))
	}
	for i := range maxPerSource + 1 {
		d.Receive(start, device, raw(announce, 1, describe(fmt.Sprintf("- %d 1", i), "A", 5000)))
	}
	if got := d.Omissions(start); len(got) != maxOmissions+1 || !strings.Contains(got[maxOmissions].Cause, "more than 200 sessions") {
		t.Errorf("got %v", got)
	}
}
