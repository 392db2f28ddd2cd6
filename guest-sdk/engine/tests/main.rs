mod matching;
mod promptness;
mod support;
mod views;
mod waiting;
