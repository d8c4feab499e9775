package session

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
)

func TestNewGroups(t *testing.T) {
	for group, want := range map[string]string{
		"239.255.1.0": "", "239.255.254.239": "", "239.192.0.1": "", "233.252.0.1": "", "224.2.200.0": "", "225.1.1.1": "",
		"ff15::100": "", "ff12::1": "", "ff0e::2:8000": "", "ff3e:30:2001:db8::1": "", "ff7e:140:2001:db8::1": "",

		"232.1.1.1":       "232.1.1.1 is source-specific",
		"224.0.0.100":     "never routed",
		"224.0.1.129":     "PTP",
		"231.255.255.250": "and 232.0.0.0 is source-specific",
		"224.2.127.240":   "and 224.2.127.254 is where SAP",
		"239.255.254.240": "and 239.255.255.0 is at the top",
		"239.255.255.230": "SSDP: give a group such as --group 239.255.1.0",
		"ff3e::8000:1":    "source-specific",
		"ff10::100":       "reserved scope 0",
		"ff1f::100":       "reserved scope f",
		"ff11::100":       "interface-local",
		"ff25::100":       "flags 2",
		"ff02::1":         "control protocols",
		"ff08::2:7ff0":    "and ff08::2:7ffe is where SAP announces sessions: give a group such as --group ff15::100",
	} {
		at := netip.AddrPortFrom(netip.MustParseAddr(group), DefaultPort)
		if err := CheckNewGroup(at); (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", group, err, want)
		}
		if _, err := Parse(conference(at.String()).Marshal()); err != nil {
			t.Errorf("a file with %s no longer opens: %v", group, err)
		}
	}
}
