//go:build !cgo

package device

import (
	"strings"
	"testing"
)

func TestABuildWithoutCgoSaysSo(t *testing.T) {
	if _, err := OpenSpeakers(Options{Rate: 8000}); err == nil || !strings.Contains(err.Error(), "without cgo") {
		t.Errorf("got %v", err)
	}
}
