package mcast

import (
	"net/netip"
	"testing"
)

func TestCourse(t *testing.T) {
	link := func(name, address string, kind Kind) Link {
		prefix := netip.MustParsePrefix(address)
		return Link{Name: name, Addr: prefix.Addr(), Kind: kind, network: prefix.Masked()}
	}
	var (
		eth, wlan        = link("eth0", "10.1.0.1/24", Physical), link("wlan0", "10.1.0.2/24", Physical)
		alias, renewed   = link("eth0", "10.1.0.9/24", Physical), link("eth0", "10.3.0.1/24", Physical)
		ethSelf, usbSelf = link("eth0", "169.254.1.1/16", Physical), link("usb0", "169.254.2.2/16", Physical)
		phone            = link("usb0", "192.168.42.2/24", Physical)
		vpn, lo          = link("wg0", "10.8.0.2/24", Virtual), link("lo", "127.0.0.1/8", Loopback)
	)
	for name, c := range map[string]struct {
		course
		links []Link
		want  Link
	}{
		"stays while it works":             {course{home: wlan, current: wlan}, []Link{eth, wlan}, wlan},
		"keeps its address":                {course{home: eth, current: eth}, []Link{alias, eth}, eth},
		"a new address":                    {course{home: eth, current: eth}, []Link{phone, renewed}, renewed},
		"cable out, Wi-Fi on":              {course{home: eth, current: eth}, []Link{phone, wlan, lo}, wlan},
		"cable back":                       {course{home: eth, current: wlan, heard: true}, []Link{eth, wlan}, eth},
		"a cable has replaced Wi-Fi":       {course{home: wlan, current: eth, heard: true}, []Link{eth, wlan}, eth},
		"a network that only looks alike":  {course{home: wlan, current: eth}, []Link{eth, wlan}, wlan},
		"waits for its own network":        {course{home: eth, current: eth, down: patience / 2}, []Link{phone}, Link{}},
		"but not for ever":                 {course{home: eth, current: eth, down: patience}, []Link{phone}, phone},
		"and returns":                      {course{home: eth, current: phone, heard: true}, []Link{phone, eth}, eth},
		"by any interface":                 {course{home: eth, current: phone}, []Link{phone, wlan}, wlan},
		"or with another address":          {course{home: eth, current: phone}, []Link{phone, renewed}, renewed},
		"self-assigned addresses mean nil": {course{home: ethSelf, current: ethSelf}, []Link{usbSelf}, Link{}},
		"never into a VPN":                 {course{home: eth, current: eth, down: patience}, []Link{vpn, lo}, Link{}},
		"started offline":                  {course{home: lo, current: lo}, []Link{eth, lo}, eth},
		"--iface holds":                    {course{home: vpn, current: vpn, pinned: true}, []Link{eth, vpn}, vpn},
		"--iface waits for its own":        {course{home: eth, current: eth, pinned: true, down: patience}, []Link{wlan}, Link{}},
	} {
		if got, ok := c.next(c.links); got != c.want || ok != (c.want != Link{}) {
			t.Errorf("%s: got %v, %v", name, got, ok)
		}
	}
}
