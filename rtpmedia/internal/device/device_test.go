package device

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/ctconf/ct/internal/host/health"
)

func TestChoose(t *testing.T) {
	devices := []Info{{Name: "USB Headset Pro"}, {Name: "USB Headset"}, {Name: "Built-in Audio"}}
	for name, want := range map[string]int{"usb headset": 1, "pro": 0, "BUILT": 2} {
		if got, err := Choose(devices, name); got != want || err != nil {
			t.Errorf("%q: got %d, %v; want %d", name, got, err, want)
		}
	}
	for name, want := range map[string]string{"usb": `any of ["USB Headset Pro" "USB Headset"]`, "HDMI": `no device is called "HDMI"`} {
		if _, err := Choose(devices, name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", name, err, want)
		}
	}
}

func TestAStalledCardIsReplacedWithOneWarning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		events, opens := make(chan string, 100), 0
		open := func(direction, Options) (*card, error) {
			if opens++; opens != 1 && opens != 10 {
				return nil, errors.New("unplugged")
			}
			return &card{cushion: newCushion(testRate, testRate), close: func() { events <- "closed" }}, nil
		}
		k, err := keep(output, Options{Report: func(c health.Change) { events <- strings.Fields(c.Cause)[0] }}, open)
		if err != nil {
			t.Fatal(err)
		}
		time.Sleep((stallChecks + 10) * checkEvery)
		k.Close()
		close(events)
		var got []string
		for event := range events {
			got = append(got, event)
		}
		if want := []string{"Lost", "closed", "Found", "closed"}; !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
