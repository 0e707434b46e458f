package table

import (
	"regexp"
	"strings"
)

// These match the last word of a name, as in global_step or valLoss.
var (
	// identifier names a column that is no class if it holds no fractions, or any words.
	identifier = lastWord(`id|idx|index|row|row\.names|unnamed: 0(?:\.\d+)?|label|target|class|y_true|pred|prediction|` +
		`token|word|text|name|file|pos|position|step|epoch|iter|iteration|batch|sample|fold|seed`)
	// measure names a column that may be no class whatever it holds.
	measure = lastWord(`loss|time|timestamp|stamp|date|lr|acc|accuracy|confidence|entropy|perplexity|temperature|weight`)
)

func lastWord(words string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)(?:^|[^\pL])(?:` + words + `)s?$`)
}

var wordStart = regexp.MustCompile(`(\p{Ll})(\p{Lu})`)

func matches(words *regexp.Regexp, name string) bool {
	return name != "" && words.MatchString(wordStart.ReplaceAllString(name, "${1}_$2"))
}

// stem returns what the names of a series share: "logit" for all that have that
// word, and otherwise the name with 0 for its number. It is empty for any other name.
func stem(name string) string {
	if strings.Contains(strings.ToLower(name), "logit") {
		return "logit"
	}
	if name != "" && !isWord(name) {
		return "0"
	}
	if before := strings.TrimRight(name, "0123456789])"); before != name && !strings.HasPrefix(name, "Unnamed: ") {
		return before + "0"
	}
	return ""
}

// findSeries returns the stem of the names that surely are classes: two or more
// that say logit, or else a numbered series that makes up half of the names.
func findSeries(names []string) (series string) {
	counts := map[string]int{}
	for _, name := range names {
		if s := stem(name); s != "" {
			if counts[s]++; counts[s] > counts[series] {
				series = s
			}
		}
	}
	switch {
	case counts["logit"] > 1:
		return "logit"
	case counts[series] > 1 && 2*counts[series] >= len(names):
		return series
	}
	return ""
}
