package doctor

import (
	"errors"
	"testing"

	"github.com/ctconf/ct/rtpmedia"
)

func TestSound(t *testing.T) {
	found := Sound([]rtpmedia.Device{{Name: "HDMI"}, {Name: "Headset", Default: true}}, nil)
	if mic := found[0]; mic.Verdict != Limited || mic.Remedy == "" {
		t.Errorf("no microphone: %+v", mic)
	}
	if speakers := found[1]; speakers.Verdict != OK || speakers.Text != "Headset, and 1 more in ct audio --list-devices" {
		t.Errorf("two speakers: %+v", speakers)
	}
	if found := Sound(nil, errors.New("no cgo")); len(found) != 1 || found[0].Verdict != Limited || found[0].Text != "no cgo" {
		t.Errorf("no devices: %+v", found)
	}
}
