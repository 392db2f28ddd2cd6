mod matching;
mod support;
mod views;
mod waiting;
