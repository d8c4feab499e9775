package main

import (
	"fmt"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var (
	fencedCode  = regexp.MustCompile("(?ms)^```.*?^```")
	inlineCode  = regexp.MustCompile("`[^`]*`")
	linkTarget  = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	headingText = regexp.MustCompile(`(?m)^#+ +(.*)`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN _-]`)
)

// anchors returns the names that GitHub gives to the headings of a page.
func anchors(page string) (names []string) {
	for _, heading := range headingText.FindAllStringSubmatch(page, -1) {
		words := notInAnchor.ReplaceAllString(strings.ToLower(heading[1]), "")
		names = append(names, strings.ReplaceAll(words, " ", "-"))
	}
	return names
}

// brokenLinks returns the relative links in a tree's Markdown files that lead
// to no file, or to no heading in it.
func brokenLinks(t *testing.T, tree fs.FS) (broken []string) {
	pages := map[string]string{}
	err := fs.WalkDir(tree, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		if err != nil || path.Ext(name) != ".md" {
			return err
		}
		text, err := fs.ReadFile(tree, name)
		pages[name] = fencedCode.ReplaceAllString(string(text), "")
		return err
	})
	if err != nil || len(pages) == 0 {
		t.Fatalf("found %d pages: %v", len(pages), err)
	}
	for name, page := range pages {
		for _, link := range linkTarget.FindAllStringSubmatch(inlineCode.ReplaceAllString(page, ""), -1) {
			if strings.Contains(link[1], ":") {
				continue
			}
			file, anchor, _ := strings.Cut(link[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			_, err := fs.Stat(tree, target)
			if err != nil || anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				broken = append(broken, fmt.Sprintf("%s: %s", name, link[1]))
			}
		}
	}
	slices.Sort(broken)
	return broken
}

func TestTheManualsLinksResolve(t *testing.T) {
	for _, link := range brokenLinks(t, os.DirFS("../..")) {
		t.Errorf("%s leads nowhere", link)
	}
}

func TestBrokenLinksAreFound(t *testing.T) {
	got := brokenLinks(t, fstest.MapFS{
		"a.md":     {Data: []byte("# Top\n[1](#top) [2](sub/b.md#bobs-ct-ctl) [3](gone.md) [4](sub/b.md#comment) `[5](code)`")},
		"sub/b.md": {Data: []byte("## Bob's `ct ctl`\n```sh\n# comment\n```\n[6](../a.md) [7](https://example.com) [8](#top)")},
	})
	if want := []string{"a.md: gone.md", "a.md: sub/b.md#comment", "sub/b.md: #top"}; !slices.Equal(got, want) {
		t.Errorf("found %q, want %q", got, want)
	}
}
