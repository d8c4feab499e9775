package sap

import (
	"fmt"
	"net/netip"
	"testing"

	"github.com/ctconf/ct/internal/session"
)

func TestAnnouncedInTheScopeOfItsMedia(t *testing.T) {
	for _, c := range []struct {
		media   string
		version int
		want    string
	}{
		{"239.255.1.0", 1, "[239.255.255.255]"},
		{"239.1.1.0", 2, "[239.255.255.255]"},
		{"239.193.1.0", 2, "[239.195.255.255]"},
		{"239.193.1.0", 1, "[239.195.255.255 239.255.255.255]"},
		{"224.2.200.0", 2, "[224.2.127.254]"},
		{"ff12::100", 2, "[ff02::2:7ffe]"},
		{"ff1e::100", 2, "[ff0e::2:7ffe]"},
		{"ff1f::100", 2, "[ff0e::2:7ffe]"},
		{"ff15::100", 1, "[ff05::2:7ffe]"},
		{"ff18::100", 1, "[ff08::2:7ffe ff05::2:7ffe]"},
	} {
		s := session.New("A", "", netip.AddrPortFrom(netip.MustParseAddr(c.media), session.DefaultPort))
		s.Version = c.version
		if got := fmt.Sprint(GroupsFor(s)); got != c.want {
			t.Errorf("%s, version %d: got %s, want %s", c.media, c.version, got, c.want)
		}
	}
}
