package health

import (
	"fmt"
	"testing"
)

func TestOnlyRaisingAndClearingAreNews(t *testing.T) {
	var b Board
	for i, step := range []struct {
		change Change
		news   bool
		shown  string
	}{
		{Cleared("link", "Back."), false, "[]"},
		{Raised("link", "Down.", "Wait."), true, "[Down. Wait.]"},
		{Raised("file", "A is full.", "").About("a"), true, "[Down. Wait. A is full.]"},
		{Raised("file", "B is full.", "").About("b"), true, "[Down. Wait. A is full. B is full.]"},
		{Raised("link", "Still down.", "Wait."), false, "[Still down. Wait. A is full. B is full.]"},
		{Cleared("file", "").About("a"), true, "[Still down. Wait. B is full.]"},
	} {
		if news := b.Apply(step.change); news != step.news || fmt.Sprint(b.Conditions()) != step.shown {
			t.Errorf("step %d: news is %v, and the board has %v", i, news, b.Conditions())
		}
	}
}

func TestBoardIsBounded(t *testing.T) {
	var b Board
	for i := range 10 * maxConditions {
		b.Apply(Raised("noise", "", "").About(fmt.Sprint(i)))
	}
	if got := len(b.Conditions()); got != maxConditions {
		t.Errorf("it holds %d", got)
	}
}
